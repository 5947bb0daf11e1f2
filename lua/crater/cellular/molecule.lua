-- The levels of a molecule in its cells: found by either solver, labelled, filled, and described.
local core = require "crater.core"
local matrix = require "crater.matrix"
local occupations = require "crater.states.occupations"
local options = require "crater.options"
local point_group = require "crater.states.point_group"
local symmetry = require "crater.states.symmetry"

local engine = core.cellular

---Besides a level's usual fields, an orbital has `basis` and `coefficients`.
---@class crater.CellMolecule
local Molecule = {}
Molecule.__index = Molecule

local ORIGIN = { 0, 0, 0 }
local DEPENDENCE = 1e-10

-- The molecule's group, with the outer cell as one more site. Cells that were placed by hand may lack its symmetry.
local function group_of(cells)
  local chosen, count = cells.options, #cells.cells
  local group = options.merge(point_group.detect(cells.structure))
  if chosen.regions or chosen.empty or chosen.center then
    group.name, group.subgroup, group.operations = "C1", "C1", { { permutation = {} } }
  end
  local operations = {}
  for g, operation in ipairs(group.operations) do
    operations[g] = { permutation = {} }
    for c = 1, count do
      operations[g].permutation[c] = operation.permutation[c] or c
    end
  end
  group.operations = operations
  return group
end

---@param model crater.CellularModel
---@param controls crater.Controls
---@return crater.CellMolecule
local function new(model, controls)
  local structure = model.cells.structure
  local self = setmetatable({ model = model, space = model.space, group = group_of(model.cells), adapted = {} }, Molecule)
  self.plan = occupations.plan(structure, structure:electrons(), controls)
  self.spins = self.plan.channels
  return self
end

-- The symmetry-adapted combinations of a solver's functions, and their sets, one for each partner of each irrep.
function Molecule:symmetry(name, radials)
  if not self.adapted[name] then
    local adapted = symmetry.adapt(self.group, self.space.shells(radials))
    local sets = adapted:sets(symmetry.finest(self.group))
    for _, set in ipairs(sets) do
      set.vectors = matrix.columns(adapted.vectors, set.columns)
    end
    self.adapted[name] = { adapted = adapted, sets = sets }
  end
  return self.adapted[name].sets, self.adapted[name].adapted
end

local function find_set(sets, irrep)
  local names, seen = {}, {}
  for _, set in ipairs(sets) do
    if set.irrep == irrep then return set end
    names[#names + 1], seen[set.irrep] = not seen[set.irrep] and set.irrep or nil, true
  end
  error(options.unknown("irreducible representation", irrep, names), 0)
end

---The subspace of the paper's functions that belongs to one partner of an irrep.
---@param irrep string?
---@return crater.Array?
function Molecule:subspace(irrep)
  return irrep and find_set(self:symmetry("roots", self.model.root_solver:radials()), irrep).vectors
end

-- All orbitals of the linear solver, ascending; the lowest are the cores.
function Molecule:linear_orbitals(potential, cores)
  local first_valence = self.model.atoms.core_orbitals + 1
  return self.model:linear_solver():solve(potential, cores, function(problem)
    local H, S = engine.pencil_matrices(self.space.engine, problem.pencil, ORIGIN)
    local orbitals = {}
    for _, set in ipairs((self:symmetry("linear", problem.radials))) do
      local values, C = core.linalg.eigh(engine.restrict(H, set.vectors), engine.restrict(S, set.vectors), DEPENDENCE)
      for i, energy in ipairs(values:totable()) do
        orbitals[#orbitals + 1] = { energy = energy, irrep = set.irrep, set = set, C = C, column = i, problem = problem }
      end
    end
    orbitals = occupations.ascending(orbitals)
    problem.overlap = S
    for i, orbital in ipairs(orbitals) do
      orbital.core = i < first_valence
    end
    return orbitals[first_valence].energy, orbitals
  end)
end

function Molecule:root_orbitals(potential, cores, electrons, spare)
  local solver, atoms = self.model.root_solver, self.model.atoms
  local orbitals = atoms.core_orbitals > 0 and table.move(self:linear_orbitals(potential, cores), 1, atoms.core_orbitals, 1, {}) or {}
  local count = math.ceil(electrons / self.plan.capacity) - atoms.core_orbitals + (next(self.plan.fixed) and 6 or spare)
  local levels, roots = solver:lowest(potential, { from = atoms:window(potential).floor, count = count })
  if #levels > 0 then
    local columns = {}
    for i, level in ipairs(levels) do
      columns[i], level.spin, level.occupation = level.coefficients / level.coefficients:norm(), 0, 1
    end
    local C = matrix.join(columns)
    select(2, self:symmetry("roots", solver:radials())):label(levels, C, C)
  end
  return table.move(levels, 1, #levels, #orbitals + 1, orbitals), roots
end

local function coefficients_of(orbital)
  return orbital.coefficients or orbital.set.vectors:matmul(matrix.columns(orbital.C, { orbital.column }))
end

-- Orbitals in groups that share their functions: { basis, vectors, occupations, members }.
function Molecule:groups(orbitals, potential)
  local groups, by_problem = {}, {}
  for _, orbital in ipairs(orbitals) do
    local group = by_problem[orbital.problem or orbital]
    if not group then
      local basis = orbital.problem and orbital.problem.basis or engine.waves(self.space.engine, potential, orbital.energy)
      group = { basis = basis, vectors = {}, occupations = {}, members = {} }
      groups[#groups + 1], by_problem[orbital.problem or orbital] = group, group
    end
    table.insert(group.vectors, coefficients_of(orbital))
    table.insert(group.occupations, orbital.occupation)
    table.insert(group.members, orbital)
  end
  for _, group in ipairs(groups) do
    group.vectors = matrix.join(group.vectors)
  end
  return groups
end

---Finds and fills the levels.
---@param potentials crater.Array[] by spin
---@param cores table[] by spin
---@param smearing number?
---@param lumo boolean? whether a search for roots must go on to an empty level
---@return crater.CellFilling
function Molecule:fill(potentials, cores, smearing, lumo)
  local spare = (lumo or self.plan.shared or math.max(smearing or 0, self.plan.smearing) > 0) and 1 or 0
  local filling, all, roots = { band_energy = 0, orbitals = {} }, {}, {}
  for spin, potential in ipairs(potentials) do
    if self.model.solver == "roots" then
      filling.orbitals[spin], roots[spin] = self:root_orbitals(potential, cores[spin], self.plan.electrons[spin], spare)
    else
      filling.orbitals[spin] = self:linear_orbitals(potential, cores[spin])
    end
    for _, orbital in ipairs(filling.orbitals[spin]) do
      all[#all + 1], orbital.spin = orbital, self.spins == 2 and spin or 0
    end
  end
  filling.entropy = self.plan:fill(all, smearing)
  for spin, orbitals in ipairs(filling.orbitals) do
    local occupied, electrons = {}, 0
    for _, orbital in ipairs(orbitals) do
      if orbital.core and orbital.occupation < 0.999 * self.plan.capacity then
        options.fail "the occupations leave a hole in a core: name a smaller one with the option `core`"
      elseif not orbital.core and orbital.occupation > 0 then
        occupied[#occupied + 1], electrons = orbital, electrons + orbital.occupation
        filling.band_energy = filling.band_energy + orbital.occupation * orbital.energy
      end
    end
    if roots[spin] and #occupied > 0 then self.model.root_solver:require_complete(roots[spin], occupied[#occupied].energy) end
    filling[spin] = { electrons = electrons, groups = self:groups(occupied, potentials[spin]), roots = roots[spin] }
  end
  return filling
end

---The lowest levels, cores included; of one partner if an irrep is named.
---@return number[]
function Molecule:levels(potential, request)
  local atoms, energies = self.model.atoms, {}
  local by_roots = self.model.solver == "roots"
  if not by_roots or atoms.core_orbitals > 0 then
    local orbitals = self:linear_orbitals(potential, atoms:cores(potential))
    local set = request.irrep and find_set(self.adapted.linear.sets, request.irrep)
    for _, orbital in ipairs(orbitals) do
      if (orbital.core or not by_roots) and (set or orbital.set) == orbital.set then energies[#energies + 1] = orbital.energy end
    end
  end
  if by_roots then
    local search = { from = atoms:window(potential).floor, count = request.count - #energies }
    local levels, roots = self.model.root_solver:lowest(potential, options.merge(search, { subspace = self:subspace(request.irrep) }))
    self.model.root_solver:report(roots, levels[search.count] and levels[search.count].energy or 0)
    for _, level in ipairs(levels) do
      energies[#energies + 1] = level.energy
    end
  end
  return energies
end

return { new = new }
