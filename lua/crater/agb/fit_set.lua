-- Even-tempered Gaussians that fit the smooth density. Having no cores, it needs no narrow ones.

local primitive = require("crater.basis.shell").primitive
local K = require "crater.agb.knobs"

---@param species crater.AugmentedSpecies
---@return crater.GaussianShell[]
return function(species, quality)
  local shells, ball = {}, species.sphere
  local soft, lmax = math.huge, 0
  for _, p in ipairs(species.primitives) do
    soft, lmax = math.min(soft, p.exponents[1]), math.max(lmax, p.l)
  end
  local rule = K.fit and K.fit(ball.z, quality)
  for L = 0, rule and #rule - 1 or (ball.z <= 2 and 4 or 6) do
    if rule then
      local lowest, highest, count = table.unpack(rule[L + 1])
      lowest, highest = lowest * soft, highest / ball.radius ^ 2
      for k = 1, count do
        table.insert(shells, primitive(L, count == 1 and math.sqrt(lowest * highest) or lowest * (highest / lowest) ^ ((k - 1) / (count - 1))))
      end
    else
      local e = ball.exponent / 1.9
      while e > (1 + L / 2) * soft do
        if L <= 4 or e < 4 then table.insert(shells, primitive(L, e)) end
        e = e / 1.9
      end
    end
  end
  return shells
end
