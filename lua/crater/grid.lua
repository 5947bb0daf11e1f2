-- Molecular grids: which shells of points each element gets. The engine shares space among them.

local core = require "crater.core"
local elements = require "crater.elements"
local options = require "crater.options"

local grid = {}

---@class crater.GridRecipe
---@field shells integer[] how many, by row of the periodic table
---@field degrees { [1]: number, [2]: integer }[] the Lebedev degree out to each radius, in units of the atom's scale
---@field hydrogen? { [1]: number, [2]: integer }[] the same for hydrogen and helium
---@field least_share number points where the atom has less of the space are left out
---@field cutoff number on a block's part of a matrix element

---"draft" serves early iterations only.
---@type table<string, crater.GridRecipe>
grid.recipes = {
  draft = {
    shells = { 16, 24, 32, 42, 48, 56 },
    degrees = { { 0.25, 5 }, { 0.6, 9 }, { 3.5, 15 }, { math.huge, 9 } },
    hydrogen = { { 0.25, 5 }, { 0.6, 7 }, { 3.5, 11 }, { math.huge, 7 } },
    least_share = 1e-5,
    cutoff = 1e-5,
  },
  coarse = {
    shells = { 30, 42, 54, 66, 76, 86 },
    degrees = { { 0.2, 7 }, { 0.5, 11 }, { 0.8, 17 }, { 4, 23 }, { math.huge, 17 } },
    least_share = 1e-7,
    cutoff = 1e-7,
  },
  standard = {
    shells = { 45, 60, 75, 90, 100, 115 },
    degrees = { { 0.2, 7 }, { 0.5, 11 }, { 0.8, 17 }, { 1.1, 23 }, { 4, 35 }, { math.huge, 23 } },
    least_share = 1e-9,
    cutoff = 1e-8,
  },
  fine = {
    shells = { 70, 90, 110, 130, 145, 160 },
    degrees = { { 0.1, 11 }, { 0.4, 17 }, { 0.7, 23 }, { 1.0, 35 }, { 5, 47 }, { math.huge, 35 } },
    least_share = 1e-11,
    cutoff = 1e-10,
  },
}

---The rule for a `grid` option, for `options.parse`.
grid.option = { options.one_of("coarse", "standard", "fine"), default = "standard" }

---@param z integer
---@return integer
local function row_of(z)
  for row, last in ipairs { 2, 10, 18, 36, 54 } do
    if z <= last then return row end
  end
  return 6
end

---Of two neighbours the larger gets more of the space between them, by the root of their radii
---(Treutler and Ahlrichs, J. Chem. Phys. 102, 346 (1995)).
---@param z integer
---@return number
function grid.size(z) return math.sqrt(elements.by_z[z].radius) end

---Shells at r = -a ln(1 - x^3) for even steps in x (Mura and Knowles, J. Chem. Phys. 104, 9848 (1996)).
---@param z integer
---@param recipe crater.GridRecipe
---@return number[][] rows of radius, weight and degree
function grid.shells(z, recipe)
  local count, radius = recipe.shells[row_of(z)], elements.by_z[z].radius
  local reach, scale = radius > 2.4 and 7 or 5, math.max(1, radius / 1.5)
  local degrees = z <= 2 and recipe.hydrogen or recipe.degrees
  local rows, zone = {}, 1
  for i = 1, count do
    local x = i / (count + 1)
    local r, dr = -reach * math.log(1 - x ^ 3), 3 * reach * x ^ 2 / (1 - x ^ 3) / (count + 1)
    while r > degrees[zone][1] * (degrees[zone][1] > 2 and scale or 1) do
      zone = zone + 1
    end
    rows[i] = { r, r * r * dr, degrees[zone][2] }
  end
  return rows
end

---@param structure crater.Structure
---@param quality string|crater.GridRecipe
---@return userdata grid with `size()` and `points()`, which gives the positions and the weights
function grid.molecular(structure, quality)
  local recipe, by_element, sites = grid.recipes[quality] or quality, {}, {}
  for i, atom in ipairs(structure.atoms) do
    by_element[atom.z] = by_element[atom.z] or core.array.from(grid.shells(atom.z, recipe))
    sites[i] = { position = atom.position, size = grid.size(atom.z), shells = by_element[atom.z] }
  end
  return core.grid.new(sites, recipe.least_share)
end

return grid
