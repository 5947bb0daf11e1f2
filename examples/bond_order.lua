-- An analysis routine: Mayer's bond order, from a result's orbitals. analysis.lua uses it.
local crater = require "crater"

---@param result crater.Result
---@param atom integer
---@return integer[] functions of the basis that sit on the atom
local function functions_on(result, atom)
  local functions = {}
  for _, shell in ipairs(result.shells) do
    if shell.atom == atom then
      for m = 0, 2 * shell.l do
        table.insert(functions, shell.first + m)
      end
    end
  end
  return functions
end

---@param result crater.Result of a restricted calculation
---@param a integer an atom
---@param b integer another
---@return number
local function bond_order(result, a, b)
  local occupations = {}
  for i, level in ipairs(result.levels) do
    occupations[i] = level.occupation
  end
  local S = result.method:setup(result.structure):overlap()
  local PS = crater.linalg.density(result.coefficients, occupations):matmul(S)
  local order = 0
  for _, i in ipairs(functions_on(result, a)) do
    for _, j in ipairs(functions_on(result, b)) do
      order = order + PS:get(i, j) * PS:get(j, i)
    end
  end
  return order
end

return bond_order
