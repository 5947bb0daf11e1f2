-- What each tier holds for each element, besides the atom's occupied orbitals.

local configuration = require "crater.atom.configuration"
local elements = require "crater.elements"
local K = require "crater.agb.knobs"

local tiers = {}

-- By block of the periodic table. `ions` are orbitals of cations, with n counted from the element's period: "0s" is
-- the valence s shell, "-1d" the d shell below it. `free` counts the free Gaussians by l.
tiers.BLOCKS = {
  { last = 2, standard = { ions = "0s", free = { 1, 1 } }, fine = { ions = "0s", free = { 2, 3, 2 } } },
  { last = 3, standard = { ions = "0s 0p", free = { 0, 1, 1 } }, fine = { ions = "0s -1s 0p", free = { 2, 3, 2, 1 } } },
  { last = 4, standard = { ions = "0s 0p", free = { 1, 2, 1 } }, fine = { ions = "0s -1s 0p", free = { 2, 3, 2, 1 } } },
  { last = 10, standard = { ions = "0s 0p", free = { 2, 1, 2, 1 } }, fine = { ions = "0s -1s 0p", free = { 2, 2, 3, 2, 1 } } },
  { last = 12, standard = { ions = "0s 0p", free = { 1, 2, 3 } }, fine = { ions = "0s -1s 0p -1p", free = { 2, 2, 3, 1 } } },
  { last = 18, standard = { ions = "0s 0p", free = { 1, 2, 2, 1 } }, fine = { ions = "0s -1s 0p -1p", free = { 2, 2, 4, 2, 1 } } },
  { last = 20, standard = { ions = "0s 0p -1d", free = { 1, 1, 2 } }, fine = { ions = "0s -1s 0p -1p -1d", free = { 2, 2, 3, 2 } } },
  { last = 30, standard = { ions = "0s 0p -1d", free = { 1, 1, 2, 1 } }, fine = { ions = "0s -1s 0p -1p -1d", free = { 2, 2, 3, 3, 1 } } },
  { last = 36, standard = { ions = "0s 0p", free = { 1, 1, 2, 1 } }, fine = { ions = "0s 0p -1d", free = { 2, 2, 3, 3, 1 } } },
}

-- About the ratio of neighbouring exponents in a tail.
tiers.RATIO = { minimal = 2.1, standard = 2.9, fine = 2.3 }

---@param z integer
---@return integer period
local function period_of(z) return z <= 2 and 1 or z <= 10 and 2 or z <= 18 and 3 or z <= 36 and 4 or 5 end

---@param z integer
---@param tier string
---@return { ions: string, free: integer[] }
function tiers.contents(z, tier)
  for _, block in ipairs(tiers.BLOCKS) do
    if (z > 36 and z - 18 or z) <= block.last then return block[tier] or { ions = "", free = {} } end
  end
end

---@class crater.TierRecipe
---@field ratio number
---@field channels { ions: { [1]: string, [2]: number }[], free: number[] }[] by l, from 0

---@param z integer
---@param tier "minimal"|"standard"|"fine"
---@param exponents? number[][] the free ones by l; the optimised ones by default
---@return crater.TierRecipe
function tiers.recipe(z, tier, exponents)
  local channels = {}
  local function channel(l)
    for index = #channels + 1, l + 1 do
      channels[index] = { ions = {}, free = {} }
    end
    return channels[l + 1]
  end
  for _, shell in ipairs(configuration.ground(z)) do
    channel(shell.l)
  end
  for offset, letter in tiers.contents(z, tier).ions:gmatch "(%S+)(%a)" do
    local shell = configuration.shell(period_of(z) + tonumber(offset) .. letter)
    table.insert(channel(shell.l).ions, { shell.label, K.charge })
  end
  exponents = exponents or tier ~= "minimal" and require("crater.data.agb_exponents")[elements.by_z[z].symbol][tier] or {}
  for index, free in ipairs(exponents) do
    channel(index - 1).free = free
  end
  return { ratio = tiers.RATIO[tier], channels = channels }
end

return tiers
