-- The paper's solver: each level is a root of the secular matrix, built from the radial solutions at its own energy.
local core = require "crater.core"
local options = require "crater.options"

local engine = core.cellular

---@class crater.CellRoot
---@field kind "level"|"spurious"|"merged" a merged root is a level that has met a spurious root and vanished with it
---@field energy number
---@field criterion number C of Eq. (20): near 0 for a precise level, near 2 for a spurious root
---@field coefficients crater.Array? A of Eq. (1), normalised by Eq. (30): one column, with (lmax + 1)^2 rows a cell

---@class crater.RootSolver
---@field space crater.CellSpace
---@field penalty number
local Solver = {}
Solver.__index = Solver

local ORIGIN = { 0, 0, 0 }
local TRUSTED, ACCEPTED = 0.1, 0.5 -- limits on |C|
local STEPS_AT_ONCE = 4

---@param space crater.CellSpace
---@param penalty number
---@return crater.RootSolver
local function new(space, penalty) return setmetatable({ space = space, penalty = penalty, warned = {} }, Solver) end

---The radial functions of the paper's basis, one for each cell and l.
---@return { cell: integer, l: integer }[]
function Solver:radials()
  local list = {}
  for c in ipairs(self.space.meshes) do
    for l = 0, self.space.lmax do
      list[#list + 1] = { cell = c, l = l }
    end
  end
  return list
end

---H of Eq. (4); D, with dH/de = D + D* for e in rydbergs; and N of Eq. (18). With `sphere`, D is Q of Eq. (37).
---@return crater.Array H, crater.Array D, crater.Array N
function Solver:matrices(potential, energy, k, sphere)
  local waves <close> = engine.waves(self.space.engine, potential, energy, sphere)
  return engine.matrices(self.space.engine, waves, self.penalty, k or ORIGIN)
end

-- Levels crowd below a molecule's continuum as 1 / n^2, and in a crystal are spaced by the cell's size.
function Solver:next_energy(energy)
  local cells = self.space.cells
  if not cells.structure.lattice then
    return math.min(energy + 0.1 * math.max(1, -energy), -(1 / math.sqrt(-energy) + 0.2) ^ -2)
  end
  return energy + math.max(2 * (#cells.cells / cells.structure:volume()) ^ (2 / 3), 0.1 * math.abs(energy))
end

---The highest energy that can be searched.
---@param potential crater.Array
---@return number
function Solver:ceiling(potential)
  return self.space.cells.structure.lattice and 50 or math.min(-0.004, 4 * potential[#potential])
end

---Every root between two energies.
---@param potential crater.Array
---@param search { from: number, to: number, k: crater.Vector?, subspace: crater.Array?, spurious: boolean? }
---@return crater.CellRoot[]
function Solver:between(potential, search)
  local energies = { search.from }
  while energies[#energies] < search.to do
    energies[#energies + 1] = math.min(self:next_energy(energies[#energies]), search.to)
  end
  local request = { energies = energies, penalty = self.penalty, k = search.k or ORIGIN }
  local roots = engine.roots(self.space.engine, potential, options.merge(search, request))
  for _, root in ipairs(roots) do
    if root.kind == "falling" then root.kind = math.abs(root.criterion) < ACCEPTED and "level" or "merged" end
  end
  return roots
end

function Solver:cure()
  return self.penalty == 0 and "use more points, another lmax or a penalty" or 'raise lmax, or use solver = "linear"'
end

---Warns once of each kind of trouble with the roots below an energy.
---@param roots crater.CellRoot[]
---@param top number
function Solver:report(roots, top)
  for _, root in ipairs(roots) do
    if root.energy <= top and math.abs(root.criterion) > TRUSTED and not self.warned[root.kind] then
      self.warned[root.kind] = true
      local what = root.kind == "level" and "the level at %.5f hartree is imprecise (criterion %.2f): %s"
        or "a level near %.5f hartree is lost, having met a spurious root (criterion %.2f): %s"
      options.warn(what, root.energy, root.criterion, self:cure())
    end
  end
end

---The levels above `from`, until there are at least `count` or the ceiling is reached; and all roots on the way.
---@param potential crater.Array
---@param search { from: number, count: integer, k: crater.Vector?, subspace: crater.Array? }
---@return crater.CellRoot[] levels, crater.CellRoot[] roots
function Solver:lowest(potential, search)
  local levels, roots, from, ceiling = {}, {}, search.from, self:ceiling(potential)
  while #levels < search.count and from < ceiling do
    local to = from
    for _ = 1, STEPS_AT_ONCE do
      to = math.min(self:next_energy(to), ceiling)
    end
    for _, root in ipairs(self:between(potential, { from = from, to = to, k = search.k, subspace = search.subspace })) do
      roots[#roots + 1] = root
      levels[#levels + 1] = root.kind == "level" and root or nil
    end
    from = to
  end
  return levels, roots
end

---Raises if a level was lost below `top`, since the electrons would then fill the wrong ones.
---@param roots crater.CellRoot[]
---@param top number
function Solver:require_complete(roots, top)
  for _, root in ipairs(roots) do
    if root.kind == "merged" and root.energy < top then
      options.fail("an occupied level near %.5f hartree is lost, having met a spurious root: %s", root.energy, self:cure())
    end
  end
end

-- Re conj(A) . (M A), over each cell's functions of each l.
function Solver:by_cell_and_l(A, M)
  local MA, sums, row = M:matmul(A), {}, 1
  for c in ipairs(self.space.meshes) do
    sums[c] = {}
    for l = 0, self.space.lmax do
      sums[c][l] = A:block(row, 1, 2 * l + 1, 1):matmul(MA:block(row, 1, 2 * l + 1, 1), "TN"):get(1, 1)
      row = row + 2 * l + 1
    end
  end
  return sums
end

---The probability of each cell, Eq. (30).
---@param root crater.CellRoot
---@return number[]
function Solver:probabilities(potential, root, k)
  local _, D = self:matrices(potential, root.energy, k)
  local probabilities = {}
  for c, by_l in ipairs(self:by_cell_and_l(root.coefficients, D)) do
    probabilities[c] = 0
    for l = 0, #by_l do
      probabilities[c] = probabilities[c] - by_l[l]
    end
  end
  return probabilities
end

---The weights W_l of Eq. (37), by cell and l from 0: in whole shells, 4 pi n(r) is the sum of W_l R_l(r)^2.
---@param root crater.CellRoot
---@return table<integer, number>[]
function Solver:sphere_weights(potential, root, k)
  local _, Q = self:matrices(potential, root.energy, k, true)
  return self:by_cell_and_l(root.coefficients, Q)
end

return { new = new }
