-- An analysis routine: the share that each atom gives up when an electron is removed. analysis.lua uses it.
local crater = require "crater"

---@param result crater.Result
---@return number[] shares by atom; the largest marks where an electrophile attacks
local function fukui(result)
  local cation = result.structure:with { charge = result.structure.charge + 1 }
  local before = result:mulliken().charges
  local after = crater.scf(cation, result.method, { guess = result }):mulliken().charges
  local shares = {}
  for atom, charge in ipairs(after) do
    shares[atom] = charge - before[atom]
  end
  return shares
end

return fukui
