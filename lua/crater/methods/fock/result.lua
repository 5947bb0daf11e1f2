-- The fields that a Fock-matrix model gives to its result.
local analysis = require "crater.states.analysis"
local matrix = require "crater.matrix"
local options = require "crater.options"
local vector = require "crater.vector"

local result = {}

-- The occupied orbitals of one channel or of all, each times weight(level).
local function occupied_columns(fields, channel, weight)
  local columns, weights = {}, {}
  for i, level in ipairs(fields.levels) do
    if level.occupation > 0 and (not channel or math.max(level.spin, 1) == channel) then
      columns[#columns + 1], weights[#weights + 1] = i, weight(level)
    end
  end
  return matrix.columns(fields.coefficients, columns, weights)
end

local function density_of(model, fields)
  local density = {}
  for channel = 1, model.solver.channels do
    local B = occupied_columns(fields, channel, function(level) return math.sqrt(level.occupation) end)
    density[channel] = { matrix = B:matmul(B, "NT"), factor = B }
  end
  return density
end

local function dipole(model, fields)
  local hamiltonian, moment = model.hamiltonian, { 0, 0, 0 }
  for i, atom in ipairs(hamiltonian.structure.atoms) do
    moment = vector.add(moment, vector.scale(hamiltonian.charges[i], atom.position))
  end
  local density = density_of(model, fields)
  for axis, position in ipairs(hamiltonian:dipole_matrices()) do
    for _, channel in ipairs(density) do
      moment[axis] = moment[axis] - channel.matrix:dot(position)
    end
  end
  return moment
end

-- A grid has less symmetry than the molecule. The average over the group removes what that adds to the forces.
local function symmetrized(forces, operations)
  local average = {}
  for atom in ipairs(forces) do
    average[atom] = { 0, 0, 0 }
    for _, g in ipairs(operations) do
      local image = vector.combine(g.matrix, forces[g.permutation[atom]])
      average[atom] = vector.add(average[atom], vector.scale(1 / #operations, image))
    end
  end
  return average
end

local function forces(model, fields)
  local weighted = occupied_columns(fields, nil, function(level) return level.occupation * level.energy end)
  local W = weighted:matmul(occupied_columns(fields, nil, function() return 1 end), "NT")
  local found = model.hamiltonian:forces(density_of(model, fields), W)
  if type(found) == "userdata" then found = found:totable() end
  return fields.symmetric and symmetrized(found, model.solver.group.operations) or found
end

local function with_functions(model, fields)
  local hamiltonian, known_forces = model.hamiltonian, nil
  analysis.complete(fields, model.S, function(points) return model.basis:evaluate(points) end, hamiltonian.charges)
  function fields.dipole() return dipole(model, fields) end
  if hamiltonian.forces then
    function fields.forces()
      known_forces = known_forces or forces(model, fields)
      return options.copy(known_forces)
    end
  end
  return options.merge(fields,
    hamiltonian.result_fields and hamiltonian:result_fields(density_of(model, fields)) or nil)
end

---@param model crater.FockModel
---@param solution { orbitals: crater.Orbitals, F: crater.Array[], terms: table }
---@return table fields
function result.of_solution(model, solution)
  local solver = model.solver
  local fields = analysis.levels(solver, solution.orbitals:canonical(solution.F))
  fields.energies, fields.charges = options.copy(solution.terms), options.copy(model.hamiltonian.charges)
  fields.symmetric, fields.symmetry_released = solver.imposed ~= "C1", solver.released
  return with_functions(model, fields)
end

---@param model crater.FockModel
---@param saved table the plain fields of a result of the same calculation
---@return table fields
function result.restore(model, saved)
  if #saved.coefficients ~= model.basis.size then
    options.fail("the result has %d basis functions, but its method now gives %d",
      #saved.coefficients, model.basis.size)
  end
  local fields = { levels = saved.levels, coefficients = saved.coefficients, shells = saved.shells }
  fields.symmetric = saved.symmetric
  return with_functions(model, fields)
end

return result
