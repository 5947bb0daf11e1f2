-- Wrong values, and small changes to right ones. All of it follows math.random, so a seed repeats it.
local array = require("crater.core").array
local zeros, from = array.zeros, array.from -- taken before the fuzzer wraps them

local mutate = {}

local function pick(list) return list[math.random(#list)] end

local NUMBERS = { 0, 1, -1, 2, 3, 7, 17, 65, 0.5, 1e-300, 1e300, -1e300, 0 / 0, math.huge, -math.huge }
for _, huge in ipairs { 2 ^ 31 - 1, 2 ^ 31, 2 ^ 53, math.maxinteger, math.mininteger } do
  NUMBERS[#NUMBERS + 1] = huge
end

local function liar(list, length) return setmetatable({}, { __index = list, __len = function() return length end }) end

local function closed_file()
  local file = io.tmpfile()
  file:close()
  return file
end

local JUNK = {
  function() return nil end,
  function() return pick { true, false, "", "word", "1", ("x"):rep(2000), print, coroutine.create(print) } end,
  function() return pick(NUMBERS) end,
  function() return pick(NUMBERS) end,
  function() return pick { {}, { {} }, { 1, 2, 3 }, { { 1, 0, 0 }, { 0, 1 } }, { "a" }, { pick(NUMBERS) } } end,
  function() return liar({ 1 }, pick(NUMBERS)) end,
  function() return setmetatable({}, { __index = error, __len = error }) end,
  function() return zeros(math.random(0, 4), math.random(0, 4)) end,
  function() return zeros(math.random(0, 4)) end,
  closed_file,
}

---Any value.
---@param objects userdata[] live ones of the engine
---@return any
function mutate.junk(objects)
  if #objects > 0 and math.random(4) == 1 then return pick(objects) end
  return (pick(JUNK)())
end

local function change_number(x)
  return math.random(2) == 1 and pick(NUMBERS) or pick { x + 1, x - 1, -x, 2 * x, x * 1e6, x / 1e6 }
end

local function change_array(a)
  local rows, columns = a:shape()
  local choice = math.random(5)
  if choice == 1 then return a * pick { 0, -1, 1e150, 1e-300 } end
  if choice == 2 then return zeros(math.max(0, rows + pick { -1, 1, -rows }), columns) end
  if choice == 3 then return zeros(rows, math.max(0, (columns or 1) + pick { -1, 1 })) end
  local values = a:totable()
  local row = columns and values[math.random(math.max(rows, 1))] or values
  row[math.random(math.max(#row, 1))] = choice == 4 and pick(NUMBERS) or pick { 0, -1, 1e6, -1e6 }
  return select(2, pcall(from, values))
end

local function change_length(list)
  local choice = math.random(4)
  if choice == 1 then return liar(list, pick { #list + 1, 2 ^ 31 - 1 }) end
  if choice == 2 then
    list[#list] = nil
    return list
  end
  for _ = 1, choice == 3 and 1 or 70 do list[#list + 1] = list[#list] end
  return list
end

local function class_of(value) return type(value) == "userdata" and getmetatable(value).__name end

local function sibling(object, objects)
  local alike = {}
  for _, other in ipairs(objects) do
    if class_of(other) == class_of(object) then alike[#alike + 1] = other end
  end
  return alike[1] and pick(alike)
end

local function sorted_entries(value)
  local copy, keys = {}, {}
  for key, entry in pairs(value) do
    copy[key] = entry
    if type(key) ~= "table" then keys[#keys + 1] = key end
  end
  table.sort(keys, function(a, b) return tostring(a) < tostring(b) end)
  return copy, keys
end

---A copy of a value with one thing wrong, somewhere inside it, and the path to that place.
---@param value any
---@param objects userdata[]
---@param depth? integer
---@return any
---@return string
function mutate.value(value, objects, depth)
  if math.random(6) == 1 or depth == 6 then return mutate.junk(objects), "" end
  if type(value) == "number" then return change_number(value), "" end
  if type(value) == "boolean" then return not value, "" end
  if type(value) == "function" then
    return function(...) return (mutate.value(value(...), objects)) end, " (its result)"
  end
  if class_of(value) == "crater.array" then return change_array(value), "" end
  if type(value) == "userdata" then return sibling(value, objects), " (another)" end
  if type(value) ~= "table" then return mutate.junk(objects), "" end
  local copy, keys = sorted_entries(value)
  if #keys == 0 or (#copy > 0 and math.random(4) == 1) then return change_length(copy), " (its length)" end
  local key = pick(keys)
  local changed, path = mutate.value(copy[key], objects, (depth or 0) + 1)
  copy[key] = changed
  if path == "" then path = " = " .. tostring(changed):match("[^\n]*"):sub(1, 40) end
  return copy, "." .. tostring(key) .. path
end

local WORDS = {
  "", "0", "-1", "1e999", "1e-320", "nan", "99999999999999999999", "2000000000", "?", ".", "'", '"', ";", "\n",
  "loop_", "data_", "_cell_length_a", "X", "H", "SP", "****", "END", "Direct", "Lattice=", "pbc=T", "[", "{", ",",
  "1/0", "x,y,z", "\0", "\xFF",
}

-- Each changes the start of a text.
local EDITS = {
  function() return "" end,
  function(tail) return tail:sub(math.random(30)) end,
  function(tail) return tail:sub(1, math.random(60)) .. tail end,
  function(tail) return string.char(math.random(0, 255)) .. tail:sub(2) end,
}
local function change_word(tail) return (tail:gsub("(%s)%S+", function(blank) return blank .. pick(WORDS) end, 1)) end
EDITS[5], EDITS[6] = change_word, change_word

---A text with one to three edits: a cut, a repeat, a changed byte or a changed word.
---@param source string
---@return string
function mutate.text(source)
  for _ = 1, math.random(3) do
    local at = math.random(#source + 1)
    source = source:sub(1, at - 1) .. pick(EDITS)(source:sub(at))
  end
  return source
end

return mutate
