-- Evenly spaced values for sweeps and scans.
local options = require "crater.options"

local MOST_VALUES = 1000000

---The numbers from `from` to `to` in steps, with `to` if a step lands on it. Decimal steps give clean decimals:
---`crater.range(1, 1.3, 0.1)` ends on 1.3, not on 1.3000000000000003.
---@param from number
---@param to number
---@param step? number 1 by default; negative to count down
---@return number[]
local function range(from, to, step)
  from, to, step = options.number(from, "from"), options.number(to, "to"), options.number(step or 1, "the step")
  local steps = (to + 0.0 - from) / step
  if step == 0 or steps < 0 then options.fail("crater.range: steps of %g never lead from %g to %g", step, from, to) end
  if steps >= MOST_VALUES then options.fail("crater.range: that is more than the limit of %d values", MOST_VALUES) end
  local values = { from }
  for i = 1, math.floor(steps + 1e-9) do
    local value = from + i * step
    if math.type(value) == "float" then
      local rounded, noise = tonumber(("%.12g"):format(value)) + 0.0, 1e-15 * (math.abs(from) + math.abs(i * step))
      value = math.abs(value) <= noise and 0.0 or math.abs(rounded - value) <= noise and rounded or value
      if math.abs(i - steps) < 1e-9 then value = to + 0.0 end
    end
    values[i + 1] = value
  end
  return values
end

return range
