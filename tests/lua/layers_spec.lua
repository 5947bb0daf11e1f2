-- The rules of docs/extending.md on which folder of src/ may include which.
local support = require "support"

local SHARED = { "base", "math", "xc", "atom", "geometry", "grid", "sphere" }
local METHODS = { gaussian = {}, agb = { gaussian = true }, lmto = {}, asw = {}, cellular = {} }
local SEE_LUA = { bind = true, host = true, mpi = true }

local rank = {}
for i, folder in ipairs(SHARED) do
  rank[folder] = i
end

local function may_include(folder, other)
  if folder == other or SEE_LUA[folder] then return true end
  if METHODS[folder] then return rank[other] ~= nil or METHODS[folder][other] == true end
  return rank[folder] ~= nil and rank[other] ~= nil and rank[other] < rank[folder]
end

local function faults_of(path)
  local folder, text, faults = path:match "^src/([^/]+)/", support.read(path), {}
  for other in text:gmatch '#include "([%w_]+)/' do
    if not may_include(folder, other) then faults[#faults + 1] = "includes " .. other end
  end
  if SEE_LUA[folder] or path:find "/generate/" then return faults end
  if text:find "#include <lua" or text:find "#include <lauxlib" then faults[#faults + 1] = "sees Lua" end
  for _, call in ipairs { "printf", "fprintf", "puts", "exit", "abort" } do
    if text:find("%f[%w_]" .. call .. "%(") then faults[#faults + 1] = "calls " .. call end
  end
  return faults
end

it("the engine's folders include only those above them, and neither print nor exit", function()
  local found, count = {}, 0
  for path in support.run("find src -mindepth 2 -name '*.[ch]'"):gmatch "[^\n]+" do
    count, found[path] = count + 1, faults_of(path)[1]
  end
  assert.is_true(count > 50)
  assert.same({}, found)
end)
