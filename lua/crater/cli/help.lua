-- crater help: the public names, explained by their annotations.
local annotations = require "crater.cli.annotations"
local crater = require "crater"
local exports = require "crater.exports"
local options = require "crater.options"

local help = {}

local WIDTH = 100

local function wrap(words, first, margin)
  local lines = { first }
  for word in words:gmatch "%S+" do
    local line = lines[#lines]
    local fresh = line == first or line == margin
    if #line + #word >= WIDTH and not fresh then
      lines[#lines + 1] = margin .. word
    else
      lines[#lines] = line .. (fresh and "" or " ") .. word
    end
  end
  return (table.concat(lines, "\n"):gsub(" +$", ""))
end

local function first_sentence(entry)
  local words = entry and entry.text:gsub("%s+", " ") or ""
  return (words:match "^(.-[%l`)][%l`)][.:]) " or words):gsub(":$", ".")
end

local function all_classes()
  local modules = {}
  for _, source in pairs(exports) do modules[#modules + 1] = source:match "^[^:]+" end
  return annotations.classes(modules)
end

local function add_list(page, title, items)
  if #items == 0 then return end
  local width = 0
  for _, item in ipairs(items) do width = math.min(math.max(width, #item.name:gsub("%?$", "")), 22) end
  page[#page + 1] = "\n" .. title
  for _, item in ipairs(items) do
    local name, kind = item.name:gsub("%?$", ""), item.type and ("(%s) "):format(item.type:gsub("%?$", "")) or ""
    page[#page + 1] = wrap(kind .. item.text, "  " .. name .. (" "):rep(math.max(width - #name, 0) + 2),
      (" "):rep(width + 4))
  end
end

local function add_class(page, class, classes)
  local fields, methods, ancestor = {}, {}, class
  while ancestor do
    table.move(ancestor.fields, 1, #ancestor.fields, #fields + 1, fields)
    ancestor = classes[ancestor.parent]
  end
  for i, method in ipairs(class.methods) do
    methods[i] = { name = method.name .. method.arguments, text = first_sentence(method) }
  end
  if class.alias then page[#page + 1] = "\n" .. wrap(class.alias, class.class .. " is ", "  ") end
  add_list(page, class.class, fields)
  add_list(page, "Methods of " .. class.class, methods)
end

local COMMON = {
  ["crater.Structure"] = true, ["crater.Method"] = true, ["crater.Array"] = true, ["crater.Result"] = true,
}

-- The classes that the arguments and the results name are spelled out; the four common ones are only pointed to.
local function add_mentioned(page, entry, classes)
  local types, seen, see = {}, {}, {}
  for _, list in ipairs { entry.params, entry.returns } do
    for _, item in ipairs(list) do types[#types + 1] = item.type end
  end
  for name in table.concat(types, " "):gmatch "crater%.[%w_.]+" do
    if COMMON[name] and not seen[name] then see[#see + 1] = "crater help " .. name:sub(8) end
    if classes[name] and not COMMON[name] and not seen[name] then add_class(page, classes[name], classes) end
    seen[name] = true
  end
  if #see > 0 then page[#page + 1] = "\nSee also: " .. table.concat(see, ", ") end
end

local function describe(title, entry, classes, members)
  local page = { title .. (entry.arguments or "") .. (entry.type and ": " .. entry.type or "") }
  for paragraph in (entry.text .. "\n\n"):gmatch "(.-)\n\n" do
    page[#page + 1] = paragraph ~= "" and "\n" .. wrap(paragraph, "  ", "  ") or nil
  end
  add_list(page, "Arguments", entry.params or {})
  add_list(page, "Returns", entry.returns or {})
  add_list(page, "Functions", members or {})
  if entry.class then add_class(page, entry, classes) end
  if entry.params then add_mentioned(page, entry, classes) end
  return table.concat(page, "\n")
end

---The annotation of a public name such as "scf" or "plot.lines", and for a table the list of its functions.
---@param name string
---@return crater.cli.Entry?
---@return table[]? members
function help.entry(name)
  local head, member = name:match "^([%w_]+)%.?([%w_]*)$"
  local value, members = exports[head] and crater[head], {}
  if type(value) == "function" then return member == "" and annotations.of_function(value) or nil end
  if not value then return nil end
  for key, field in pairs(value) do
    local entry = type(field) == "function" and annotations.of_function(field)
    if key == member then return entry or nil end
    members[#members + 1] = type(field) == "function" and { name = key, text = first_sentence(entry) } or nil
  end
  table.sort(members, function(a, b) return a.name < b.name end)
  return member == "" and annotations.of_module(exports[head]:match "^[^:]+") or nil, members
end

local function index()
  local page, items = { ("Crater %s. In a script: local crater = require \"crater\""):format(crater.version) }, {}
  for i, name in ipairs(options.keys(exports)) do
    items[i] = { name = name, text = first_sentence(help.entry(name)) }
  end
  add_list(page, "Names", items)
  page[#page + 1] =
    "\nTry 'crater help scf', 'crater help plot.lines', 'crater help Structure' or 'crater help Result'."
  return table.concat(page, "\n")
end

-- A class, or a method or field of any class: "Result", "result:forces" or just "forces".
local function find_in_classes(name, classes)
  local owner, member = name:lower():match "^([%w_]+)[.:]([%w_]+)$"
  local pages, names = {}, options.keys(exports)
  for _, key in ipairs(options.keys(classes)) do
    local class, short = classes[key], key:gsub("^crater%.", "")
    if short:lower() == name:lower() then return describe(key, class, classes) end
    for _, list in ipairs { class.methods, class.fields } do
      for _, entry in ipairs((not owner or owner == short:lower()) and list or {}) do
        local own = entry.name:gsub("%?$", "")
        local title = short .. (entry.arguments and ":" or ".") .. own
        names[#names + 1], pages[#pages + 1] = own, own:lower() == (member or name:lower())
          and describe(title, entry, classes) or nil
      end
    end
  end
  if #pages == 0 then options.fail("%s", options.unknown("name", name, names)) end
  return table.concat(pages, "\n\n")
end

---The help for a name, or the list of all names.
---@param name? string
---@return string
function help.text(name)
  if not name then return index() end
  name = name:gsub("^crater%.", ""):gsub("%(%)$", "")
  if name == "version" then return "crater.version: string\n\n  The version, now " .. crater.version end
  if name == "run" then return require("crater.cli.run").parser():get_help() end
  if name == "info" then return require("crater.cli.info").parser():get_help() end
  local entry, members = help.entry(name)
  if entry then return describe("crater." .. name, entry, all_classes(), members) end
  return find_in_classes(name, all_classes())
end

---@param words string[]
function help.main(words)
  if #words > 1 then require("crater.cli.failure").usage "crater help takes one name" end
  print(help.text(words[1] ~= "--help" and words[1] or nil))
end

return help
