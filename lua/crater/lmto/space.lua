-- The spheres' radii, and the grid for the smoothed integrands.

local core = require "crater.core"
local elements = require "crater.elements"
local vector = require "crater.vector"

local space = {}

-- Shells inside and outside a sphere, and the Lebedev degree in each zone.
local GRIDS = {
  coarse = { inner = 8, outer = 14, degrees = { 7, 11, 17, 23, 11 } },
  standard = { inner = 8, outer = 18, degrees = { 7, 13, 23, 29, 15 } },
  fine = { inner = 10, outer = 28, degrees = { 11, 17, 29, 47, 23 } },
}

-- The exponent of the smooth minimum. A plain minimum would put a kink in the energy at every symmetric geometry.
local SHARPNESS = 24
-- The paper's spheres touch however far apart the atoms are, but phi and phi-dot cannot fill a larger one than this.
local LARGEST = 3

---An element's radius when nothing is near, and its claim on a bond.
---@param z integer
---@return number
local function natural_radius(z) return z <= 2 and 0.8 or math.min(elements.by_z[z].radius, 2.4) end

---The radius at which atom i's sphere would touch atom j's.
---@param atoms table[]
---@param i integer
---@param j integer
---@param given table<string, number>
---@return number
local function touching(atoms, i, j, given)
  local distance, own = vector.distance(atoms[i].position, atoms[j].position), natural_radius(atoms[i].z)
  local share, fixed = distance * own / (own + natural_radius(atoms[j].z)), given[atoms[j].symbol]
  return fixed and fixed < distance and distance - fixed or share
end

---Each atom's radius. The paper's are as large as they can be; the others vary smoothly with the geometry.
---@param structure crater.Structure
---@param settings { radii: table<string, number>, basis: string }
---@return number[]
function space.radii(structure, settings)
  local atoms, radii, given, paper = structure.atoms, {}, settings.radii, settings.basis == "paper"
  for i, atom in ipairs(atoms) do
    local natural = natural_radius(atom.z)
    local least, sum = #atoms > 1 and LARGEST or natural, natural ^ -SHARPNESS
    for j = 1, #atoms do
      local limit = j == i and math.huge or touching(atoms, i, j, given)
      least, sum = math.min(least, limit), sum + limit ^ -SHARPNESS
    end
    radii[i] = given[atom.symbol] or paper and least or sum ^ (-1 / SHARPNESS)
  end
  return radii
end

---Two Gauss rules, which meet at the sphere because the smoothed functions are least smooth there.
---@param radius number
---@param z integer
---@param recipe { inner: integer, outer: integer, degrees: integer[] }
---@return number[][] rows of radius, weight and degree
local function shells(radius, z, recipe)
  local rows, x, w = {}, core.lmto.gauss(recipe.inner)
  for i = 1, #x do
    local r, zone = radius * x[i], x[i] < 0.4 and 1 or x[i] < 0.75 and 2 or 3
    rows[i] = { r, r * r * radius * w[i], recipe.degrees[zone] }
  end
  local reach = math.max(1.5, elements.by_z[z].radius)
  x, w = core.lmto.gauss(recipe.outer)
  for i = 1, #x do
    local stretch = x[i] / (1.1 - x[i])
    local r, dr = radius + reach * stretch, reach * 1.1 * w[i] / (1.1 - x[i]) ^ 2
    rows[#rows + 1] = { r, r * r * dr, recipe.degrees[stretch < 2 and 4 or 5] }
  end
  return rows
end

---The engine's space: spheres and grid.
---@param structure crater.Structure
---@param radii number[]
---@param species table<string, crater.LmtoSpecies>
---@param gradients boolean whether fields hold the gradient, for a GGA
---@param quality "coarse"|"standard"|"fine"
---@return userdata
function space.new(structure, radii, species, gradients, quality)
  local sites = {}
  for i, atom in ipairs(structure.atoms) do
    sites[i] = {
      position = atom.position,
      z = atom.z,
      radius = radii[i],
      lmax = species[atom.symbol].lmax,
      size = 1, -- the smoothed integrands are no sharper at a large atom than at a small one
      shells = shells(radii[i], atom.z, GRIDS[quality]),
    }
  end
  local grid <close> = core.grid.new(sites, 1e-8)
  return core.lmto.space(sites, grid, gradients)
end

return space
