-- Even-tempered Gaussians that fit the smooth density. Having no cores, it needs no narrow ones.

local primitive = require("crater.basis.shell").primitive
local K = require "crater.agb.knobs"

-- For each L from 0: the ratio of the series; its first exponent, over the inverse square size of the outermost
-- shell; and its last, times radius^2. Each row holds up to its atomic number.
K.SERIES = {
  standard = {
    { z = 2, { 2.1, 0.6, 4 }, { 2.5, 1.6, 1.2 }, { 2.5, 2.5, 0.7 }, { 2.5, 4, 0.4 } },
    { z = 10, { 1.9, 0.5, 13 }, { 2.2, 1, 8 }, { 2.2, 1.2, 6 }, { 2.4, 2.2, 2.5 }, { 2.4, 4, 1.4 } },
    { z = 18, { 1.7, 0.5, 14 }, { 2.1, 1, 10 }, { 2.1, 1.2, 8 }, { 2.4, 2.2, 3 }, { 2.4, 3, 2.5 } },
    { z = 54, { 1.55, 0.5, 16 }, { 2, 1, 12 }, { 2, 1.2, 12 }, { 2.2, 2.2, 8 }, { 2.2, 3, 10 } },
  },
}
K.SERIES.fine, K.SERIES.minimal = K.SERIES.standard, K.SERIES.standard

---@param species crater.AugmentedSpecies
---@param tier? string
---@return crater.GaussianShell[]
return function(species, tier)
  local shells, ball = {}, species.sphere
  for _, row in ipairs(K.SERIES[tier or "fine"]) do
    if ball.z <= row.z then
      for index, series in ipairs(row) do
        local first, last = series[2] * species.valence_scale, series[3] / ball.radius ^ 2
        local count = math.max(1, math.floor(math.log(last / first, series[1]) + 1.5))
        for k = 0, count - 1 do
          table.insert(shells, primitive(index - 1, count == 1 and math.sqrt(first * last) or first * (last / first) ^ (k / (count - 1))))
        end
      end
      return shells
    end
  end
end
