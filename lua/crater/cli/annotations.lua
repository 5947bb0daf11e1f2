-- Reads the LuaCATS annotations of Crater's own modules: the same ones that editors show.
local files = require "crater.io.files"
local text = require "crater.io.text"

local annotations = {}

---@class crater.cli.Entry
---@field name string
---@field text string the description
---@field type string?
---@field signature string? of a function
---@field params table[] each with name, type and text; so too `returns` and `fields`

-- A type ends at the first blank outside brackets that does not follow ":", "|" or ",".
local function split_type(rest)
  local depth = 0
  for at, character in rest:gmatch "()(.)" do
    depth = depth + (character:find "[({<[]" and 1 or character:find "[)}>%]]" and -1 or 0)
    if
      character == " " and depth <= 0 and not rest:sub(at - 1, at + 1):find "^[:|,] "
      and rest:sub(at + 1, at + 1) ~= "|"
    then
      return rest:sub(1, at - 1), (rest:sub(at + 1):gsub("^# *", ""))
    end
  end
  return rest, ""
end

local function add_tag(entry, tag, rest)
  local name, after = rest:match "^(%S+)%s*(.*)$"
  if tag == "param" or tag == "field" then
    local kind, words = split_type(after or "")
    table.insert(tag == "param" and entry.params or entry.fields, { name = name, type = kind, text = words })
  elseif tag == "return" then
    local kind, words = split_type(rest)
    name, after = words:match "^(%S*)%s*(.*)$"
    table.insert(entry.returns, { name = name, type = kind, text = after })
  elseif tag == "class" then
    entry.class, entry.parent = rest:match "^([%w_.]+):?%s*([%w_.]*)"
  elseif tag == "alias" then
    entry.class, entry.alias = name, after
  end
end

-- Lines before the first tag describe the whole; a later line continues its tag.
local function parse_block(lines)
  local description, tags = {}, {}
  for _, line in ipairs(lines) do
    if line:find "^@" then
      tags[#tags + 1] = line
    elseif #tags > 0 then
      tags[#tags] = tags[#tags] .. " " .. line:match "^%s*(.*)"
    else
      description[#description + 1] = line
    end
  end
  local entry = { text = table.concat(description, "\n"), params = {}, returns = {}, fields = {}, methods = {} }
  for _, tag in ipairs(tags) do add_tag(entry, tag:match "^@(%a*)%s*(.*)$") end
  return entry
end

local parsed = {}

---A file's annotated definitions, by the number of the line that follows each block.
---@return { lines: string[], entries: table<integer, crater.cli.Entry> }
local function parse_file(path)
  if parsed[path] then return parsed[path] end
  local lines, entries, block, classes = text.lines(files.read(path)), {}, {}, {}
  for number, line in ipairs(lines) do
    block[#block + 1] = line:match "^%s*%-%-%- ?(.*)$"
    if #block > 0 and not line:find "^%s*%-%-%-" then
      local entry = parse_block(block)
      entry.variable = line:match "^local ([%w_]+) ="
      local owner, name = line:match "^function ([%w_]+):(%a[%w_]*)"
      entry.arguments = line:match "function[^(]*(%b())"
      if entry.class and entry.variable then classes[entry.variable] = entry end
      if classes[owner] then
        entry.name = name
        table.insert(classes[owner].methods, entry)
      end
      entries[number], block = entry, {}
    end
  end
  parsed[path] = { lines = lines, entries = entries }
  return parsed[path]
end

---The annotation above a Lua function's definition.
---@param value function
---@return crater.cli.Entry?
function annotations.of_function(value)
  local info = debug.getinfo(value, "S")
  return info.source:find "^@" and parse_file(info.source:sub(2)).entries[info.linedefined] or nil
end

---The annotation of the table that a module returns.
---@param module string
---@return crater.cli.Entry?
function annotations.of_module(module)
  local file, returned = parse_file(assert(package.searchpath(module, package.path))), nil
  for _, line in ipairs(file.lines) do
    returned = line:match "^return setmetatable%(([%w_]+)" or line:match "^return ([%w_]+)" or returned
  end
  for _, entry in pairs(file.entries) do
    if entry.variable == returned then return entry end
  end
end

---The classes and aliases, by name, of some modules and of all that they require.
---@param modules string[]
---@return table<string, crater.cli.Entry>
function annotations.classes(modules)
  local classes, seen = {}, {}
  local function visit(module)
    local path = not seen[module] and package.searchpath(module, package.path)
    seen[module] = true
    if not path then return end
    local file = parse_file(path)
    for _, entry in pairs(file.entries) do classes[entry.class or 1] = entry end
    for required in table.concat(file.lines, "\n"):gmatch '"(crater%.[%w_.]+)"' do visit(required) end
  end
  for _, module in ipairs(modules) do visit(module) end
  classes[1] = nil
  return classes
end

return annotations
