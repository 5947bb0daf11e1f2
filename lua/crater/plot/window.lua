-- The range of energies that the level and population diagrams show.
local window = {}

---@param level { occupation: number? } one without an occupation counts as occupied
---@return boolean
function window.is_occupied(level) return (level.occupation or 1) > 1e-3 end

---The given range; or the valence levels, from 1.5 hartree below the top occupied one to the first few empty ones.
---@param lists crater.Level[][]
---@param unit number the unit shown
---@param given? number[] in that unit
---@return number[] range in that unit
function window.range(lists, unit, given)
  if given then return given end
  local low, high = math.huge, -math.huge
  for _, levels in ipairs(lists) do
    local top, empty = -math.huge, math.huge
    for _, level in ipairs(levels) do
      if window.is_occupied(level) then
        top = math.max(top, level.energy)
      else
        empty = math.min(empty, level.energy)
      end
    end
    local ceiling = top
    if empty < math.huge then ceiling = math.max(top, empty + 0.12) end
    for _, level in ipairs(levels) do
      if level.energy >= top - 1.5 and level.energy <= ceiling then
        low, high = math.min(low, level.energy), math.max(high, level.energy)
      end
    end
  end
  local pad = math.max(0.06 * (high - low), 0.01)
  return { (low - pad) / unit, (high + pad) / unit }
end

return window
