-- From Hamiltonian and overlap matrices to occupied orbitals: H C = S C e in symmetry blocks, and the filling.
local Orbitals = require "crater.states.orbitals"
local characters = require "crater.states.characters"
local linalg = require "crater.linalg"
local matrix = require "crater.matrix"
local occupations = require "crater.states.occupations"
local options = require "crater.options"
local point_group = require "crater.states.point_group"
local symmetry = require "crater.states.symmetry"

-- Symmetry is imposed unasked only if the atoms obey it within this distance, so that forces do not feel it.
local EXACT = 1e-5
-- Across a gap narrower than this, an electron would hop back and forth. A level shift of this size holds it.
local NARROW_GAP = 0.03

---@class crater.Solver
---@field structure crater.Structure
---@field basis table
---@field plan crater.OccupationPlan
---@field channels integer
---@field group crater.PointGroup the molecule's
---@field imposed string the group whose representations are kept apart
---@field adapted? crater.AdaptedBasis
---@field overlaps crater.Array[] by channel, as last given
---@field threshold? number below which directions of the overlap are dropped
---@field private memory? { density: table, shift: number } the orbitals that a level shift favours
local Solver = { NARROW_GAP = NARROW_GAP }
Solver.__index = Solver

local function irreps_of(solver, name)
  local irreps = {}
  for _, set in ipairs(solver.adapted and solver.adapted:sets(name) or { { irrep = "a" } }) do
    irreps[set.irrep] = true
  end
  for _, irrep in ipairs(characters.groups[name] and characters.groups[name].irreps or {}) do
    irreps[irrep[1]] = true
  end
  return irreps
end

---The group in which the representations have these names.
---@param names string[]
---@return string
function Solver:group_of(names)
  local finest = symmetry.finest(self.group)
  local name = irreps_of(self, self.group.subgroup)[names[1]] and self.group.subgroup or finest
  local valid = irreps_of(self, name)
  for _, irrep in ipairs(names) do
    if not valid[irrep] then
      local problem = options.unknown("irreducible representation", irrep, options.keys(valid))
      options.fail("the levels of this molecule and basis are labelled in %s; %s", name, problem)
    end
  end
  return name
end

local function group_to_impose(solver, controls)
  local group, plan = solver.group, solver.plan
  if next(plan.fixed) then return solver:group_of(options.keys(plan.fixed)) end
  if controls.symmetry == false or group.deviation > EXACT then return "C1" end
  -- Whole electrons in a degenerate level leave only the subgroup.
  return (plan.shared or plan.smearing > 0) and symmetry.finest(group) or group.subgroup
end

---@param structure crater.Structure
---@param basis { size: integer, shells: crater.BasisShell[] }
---@param electrons number
---@param controls? crater.Controls
---@return crater.Solver
function Solver.new(structure, basis, electrons, controls)
  local plan, group = occupations.plan(structure, electrons, controls), point_group.detect(structure)
  local self = setmetatable({ structure = structure, basis = basis, plan = plan, group = group }, Solver)
  self.channels, self.adapted = plan.channels, group.subgroup ~= "C1" and symmetry.adapt(group, basis) or nil
  self.imposed, self.cache = group_to_impose(self, controls or {}), setmetatable({}, { __mode = "k" })
  return self
end

-- The blocks are orthonormal in themselves. Rounded coordinates leave a small overlap between them, which goes last.
local function orthonormal_blocks(solver, S, name)
  if name == "C1" then return { { irrep = "a", X = linalg.orthogonalizer(S, solver.threshold) } } end
  local spaces, parts, first = {}, {}, 1
  for _, set in ipairs(solver.adapted:sets(name)) do
    local U = matrix.columns(solver.adapted.vectors, set.columns)
    local X = U:matmul(linalg.orthogonalizer(matrix.between(S, U), solver.threshold))
    spaces[#spaces + 1], parts[#parts + 1] = { irrep = set.irrep }, X
  end
  local X = matrix.orthonormalize(matrix.join(parts), S)
  for i, space in ipairs(spaces) do
    space.X, first = X:block(1, first, #X, matrix.width(parts[i])), first + matrix.width(parts[i])
  end
  return spaces
end

---An orthonormal basis for each block. It is kept for as long as the same S is given.
---@param S crater.Array
---@param name? string a group other than the imposed one
---@return { irrep: string, X: crater.Array }[]
function Solver:spaces(S, name)
  name = name or self.imposed
  local known = self.cache[S]
  if not known or known.name ~= name then
    known = { name = name, spaces = orthonormal_blocks(self, S, name) }
    self.cache[S] = known
  end
  return known.spaces
end

---Whether the user's occupations depend on symmetry, so that it must stay.
---@return boolean
function Solver:is_constrained() return next(self.plan.fixed) ~= nil or self.plan.shared or self.plan.smearing > 0 end

---Lets the orbitals break the molecule's symmetry from now on, unless the occupations forbid it.
function Solver:release()
  if self:is_constrained() then return end
  self.imposed, self.released = "C1", true
end

---Makes the next solution favour the orbitals of this density, by lowering them.
---@param density? { factor: crater.Array }[] by channel; nil to favour none
---@param shift? number in hartree
function Solver:favour(density, shift) self.memory = density and { density = density, shift = shift } end

-- `favoured` is S B, for the factor B of the density whose orbitals are lowered by `lowering` for each electron.
local function solve_block(space, H, favoured, lowering)
  local reduced = matrix.between(H, space.X)
  local Y = favoured and space.X:matmul(favoured, "TN")
  local energies, V = matrix.diagonalize(Y and reduced - lowering * Y:matmul(Y, "NT") or reduced)
  local unshifted, levels = Y and matrix.between(reduced, V), {}
  for i, energy in ipairs(energies) do
    levels[i] = { energy = energy, irrep = space.irrep, unshifted = unshifted and unshifted:get(i, i) }
  end
  return { X = space.X, V = V, levels = levels }
end

---Solves H C = S C e and fills the levels.
---@param H crater.Array[] by channel
---@param S crater.Array[] by channel; one may serve both
---@param aids? { shift: number?, smearing: number? }
---@return crater.Orbitals
function Solver:solve(H, S, aids)
  aids, self.overlaps = aids or {}, { S[1], S[2] or S[1] }
  local memory, plan, blocks, levels = self.memory, self.plan, {}, {}
  local smeared = math.max(aids.smearing or 0, plan.smearing) > 0
  local shift = memory and not smeared and math.max(aids.shift or 0, memory.shift) or 0
  for channel = 1, self.channels do
    local favoured = shift > 0 and self.overlaps[channel]:matmul(memory.density[channel].factor) or nil
    for _, space in ipairs(self:spaces(self.overlaps[channel])) do
      local block = solve_block(space, H[channel], favoured, shift / plan.capacity)
      block.channel, blocks[#blocks + 1] = channel, block
      for _, level in ipairs(block.levels) do
        level.spin, levels[#levels + 1] = self.channels == 1 and 0 or channel, level
      end
    end
  end
  local entropy_term = plan:fill(levels, aids.smearing)
  for _, level in ipairs(levels) do
    level.energy, level.unshifted = level.unshifted or level.energy, nil
  end
  local orbitals = Orbitals.new(blocks, entropy_term)
  local narrow = not plan.shared and occupations.gap(levels) < NARROW_GAP
  self:favour(orbitals.density, narrow and math.max(memory and memory.shift or 0, NARROW_GAP) or 0)
  return orbitals
end

---The eigenvalues of H, ascending: one for each orbital or, given a representation, for each set of its partners.
---@param H crater.Array
---@param S crater.Array
---@param irrep? string
---@return number[]
function Solver:eigenvalues(H, S, irrep)
  if not irrep then return linalg.eigh(H, S, self.threshold):totable() end
  for _, space in ipairs(orthonormal_blocks(self, S, self:group_of { irrep })) do
    if space.irrep == irrep then return (matrix.diagonalize(matrix.between(H, space.X))) end
  end
  return {}
end

return Solver
