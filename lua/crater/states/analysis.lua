-- What a molecule's result tells of its orbitals: labelled levels, populations, and values in space.
local array = require "crater.array"
local matrix = require "crater.matrix"
local occupations = require "crater.states.occupations"
local options = require "crater.options"
local symmetry = require "crater.states.symmetry"

local analysis = {}

---@class crater.Populations
---@field charges number[] by atom
---@field moments number[] up less down electrons, by atom
---@field levels number[][] the share of each level on each atom
---@field groups? table<any, { charge: number, moment: number, levels: number[] }> the same, summed over each group

local function group_sums(populations, atoms, name)
  local sums, check = { charge = 0, moment = 0, levels = {} }, options.integer(1, #populations.charges)
  for _, given in ipairs(options.table(atoms, ("the group %s"):format(name))) do
    local atom = check(given, ("each atom of the group %s"):format(name))
    sums.charge, sums.moment = sums.charge + populations.charges[atom], sums.moment + populations.moments[atom]
    for i, shares in ipairs(populations.levels) do
      sums.levels[i] = (sums.levels[i] or 0) + shares[atom]
    end
  end
  return sums
end

local SPIN_SIGN = { [0] = 0, 1, -1 }

local function mulliken(fields, SC, ionic_charges, groups)
  local atom_of = {}
  for _, shell in ipairs(fields.shells) do
    for m = 0, 2 * shell.l do
      atom_of[shell.first + m] = shell.atom
    end
  end
  local shares = matrix.column_sums(fields.coefficients:times(SC), atom_of, #ionic_charges)
  local populations = { charges = {}, moments = {}, levels = shares, groups = groups and {} }
  for atom, charge in ipairs(ionic_charges) do
    local electrons, moment = 0, 0.0
    for i, level in ipairs(fields.levels) do
      local part = level.occupation * shares[i][atom]
      electrons, moment = electrons + part, moment + SPIN_SIGN[level.spin] * part
    end
    populations.charges[atom], populations.moments[atom] = charge - electrons, moment
  end
  for name, atoms in pairs(options.table(groups or {}, "the groups of atoms")) do
    populations.groups[name] = group_sums(populations, atoms, name)
  end
  return populations
end

-- Evaluates the basis on a few thousand points at a time. A list of points gives a list, and an array an array.
local function at_points(points, evaluate, value)
  local is_list = type(points) == "table"
  if is_list and #points == 0 then return {} end
  local all = is_list and array.from(points) or points
  if type(all) ~= "userdata" or matrix.width(all) ~= 3 then options.fail "the points must be a list of { x, y, z }" end
  local parts = {}
  for first = 1, #all, 2048 do
    parts[#parts + 1] = value(evaluate(all:block(first, 1, math.min(2048, #all - first + 1), 3)))
  end
  return is_list and array.concat(parts):totable() or array.concat(parts)
end

-- The occupied orbitals of one spin or of both, and the electrons in each.
local function occupied(fields, spin)
  local columns, weights = {}, {}
  for i, level in ipairs(fields.levels) do
    if level.occupation > 0 and (not spin or level.spin == spin or level.spin == 0) then
      columns[#columns + 1] = i
      weights[#columns] = spin and level.spin == 0 and level.occupation / 2 or level.occupation
    end
  end
  return matrix.columns(fields.coefficients, columns), array.from(weights)
end

local function level_index(levels, which)
  for i, level in ipairs(levels) do
    if which == i or which == level or which == level.label then return i end
  end
  options.fail("there is no level %s: give a number from 1 to %d, a label, or a level", options.show(which, 0), #levels)
end

---The result's fields for levels and coefficients that are already in order.
---@param fields { levels: crater.Level[], coefficients: crater.Array, shells: crater.BasisShell[] } to be completed
---@param S crater.Array
---@param evaluate fun(points: crater.Array): crater.Array the basis functions at the points
---@param charges number[] of the ions
---@return table fields
function analysis.complete(fields, S, evaluate, charges)
  fields.homo, fields.lumo = occupations.frontier(fields.levels)
  function fields.mulliken(_, groups) return mulliken(fields, S:matmul(fields.coefficients), charges, groups) end
  function fields.density(_, points, spin)
    local C, weights = occupied(fields, spin and options.integer(1, 2)(spin, "the spin"))
    return at_points(points, evaluate, function(functions)
      local values = functions:matmul(C)
      return values:times(values):matmul(weights)
    end)
  end
  function fields.basis_values(_, points) return evaluate(points) end
  function fields.orbital(_, which, points)
    local column = matrix.columns(fields.coefficients, { level_index(fields.levels, which) })
    return at_points(points, evaluate, function(functions) return functions:matmul(column) end)
  end
  return fields
end

---The shells of a basis as plain data, which a result can keep and save.
---@param basis { shells: crater.BasisShell[] }
---@return crater.BasisShell[]
function analysis.shells(basis)
  local shells = {}
  for i, shell in ipairs(basis.shells) do
    shells[i] = { atom = shell.atom, l = shell.l, first = shell.first }
    shells[i].exponents, shells[i].coefficients = options.copy(shell.exponents), options.copy(shell.coefficients)
  end
  return shells
end

---The levels in ascending order with their labels, and the orbitals in the same order.
---@param solver crater.Solver
---@param orbitals crater.Orbitals
---@return { levels: crater.Level[], coefficients: crater.Array, shells: crater.BasisShell[], point_group: string }
function analysis.levels(solver, orbitals)
  local C, unsorted = orbitals:coefficients()
  local levels, order = {}, {}
  for i, level in ipairs(unsorted) do
    levels[i] = options.merge(level, { column = i })
  end
  levels = occupations.ascending(levels)
  for i, level in ipairs(levels) do
    order[i], level.column = level.column, nil
  end
  C = matrix.columns(C, order)
  local name = solver.imposed
  if name ~= symmetry.finest(solver.group) and not next(solver.plan.fixed) then
    name = solver.adapted:label(levels, C, solver.overlaps[1]:matmul(C))
  end
  occupations.label(levels)
  return { levels = levels, coefficients = C, shells = analysis.shells(solver.basis), point_group = name }
end

return analysis
