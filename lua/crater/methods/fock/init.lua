-- The model of any method with a fixed atom-centred basis. Its state is the Fock matrices and its residual their
-- commutator with the density. The method supplies only a Hamiltonian.
local Solver = require "crater.states.solver"
local array = require "crater.array"
local follow = require "crater.states.tracking"
local limits = require "crater.limits"
local options = require "crater.options"

-- Square matrices held by the time of convergence: the mixer's history alone is twenty.
local MATRICES = 30

---@alias crater.Density { matrix: crater.Array, factor: crater.Array? }[] by spin channel; matrix = factor factor^T

---All functions are called as methods. The model passes on any that it lacks itself, such as `kinetic`.
---@class crater.Hamiltonian
---@field structure crater.Structure
---@field basis { size: integer, shells: crater.BasisShell[], evaluate: fun(self, points: crater.Array): crater.Array }
---@field electrons number
---@field charges number[] of the ions
---@field threshold? number below which directions of the overlap are dropped
---@field overlap fun(self): crater.Array
---@field atomic_density fun(self, atom: integer): crater.Array, crater.Array? the atom's block, and one unit of spin
---@field fock fun(self, density: crater.Density, accuracy: number?): crater.Array[], number, table, crater.Array[]?
---  the Fock matrices, the total energy, its terms, and the jump in the matrices if their approximation was refined.
---  `accuracy` is the size of the last residual, or nil for the exact answer.
---@field dipole_matrices fun(self): crater.Array[] of x, y and z
---@field forces? fun(self, density: crater.Density, W: crater.Array): number[][] W is the energy-weighted density
---@field result_fields? fun(self, density: crater.Density): table further fields for the result

---@class crater.FockModel
---@field hamiltonian crater.Hamiltonian
---@field solver crater.Solver
---@field S crater.Array
---@field accuracy number? what the next Fock matrices need
---@field last? { state: crater.Array, orbitals: crater.Orbitals, F: crater.Array[], energy: number, terms: table }
local Model = {
  -- With nothing yet to mix, a whole step would overshoot: the Coulomb response exceeds its cause.
  first_step = 0.5,
}

local meta = {
  __name = "crater.model",
  __tostring = function(self) return ("a model with %d functions"):format(self.basis.size) end,
  __index = function(self, key)
    local inherited = not Model[key] and self.hamiltonian[key]
    if type(inherited) ~= "function" then return Model[key] or inherited end
    return function(_, ...) return inherited(self.hamiltonian, ...) end
  end,
}

---The Fock matrices of a state, by channel.
---@param state crater.Array
---@return crater.Array[]
function Model:unpack(state)
  local n, F = self.basis.size, {}
  if type(state) ~= "userdata" or #state ~= self.solver.channels * n * n then
    options.fail("the state must be an array of %d numbers, as this model's guess gives", self.solver.channels * n * n)
  end
  for channel = 1, self.solver.channels do
    F[channel] = state:slice((channel - 1) * n * n + 1, n, n)
  end
  return F
end

---The first state: from an earlier result if it can serve, and otherwise from superposed atoms.
---@param earlier? crater.Result
---@return crater.Array state
function Model:guess(earlier)
  local density, solved = require("crater.methods.fock.guess")(self, earlier)
  self.exact, self.accuracy, self.last = solved, math.huge, false
  return array.concat((self.hamiltonian:fock(density, not solved and self.accuracy or nil)))
end

-- In a large basis and near convergence, following the last orbitals is faster than diagonalising.
local function orbitals_of(self, F, aids)
  local solver = self.solver
  local plain = not (aids and next(aids) or solver:is_constrained())
  local near = plain and self.last and self.basis.size > 150 and self.accuracy < 0.5
  local orbitals = near and follow(self.last.orbitals, F, solver.plan.capacity, 0.01 * self.accuracy + 1e-10)
  if not orbitals then return solver:solve(F, { self.S }, aids) end
  solver:favour(orbitals.density, 0)
  return orbitals
end

---Diagonalises the state, and builds the Fock matrices of its density.
---@param state crater.Array
---@param aids? { shift: number?, smearing: number? }
---@return crater.Array next_state
---@return crater.Array residual
---@return number energy
---@return { state: crater.Array, residual: crater.Array }? refinement
function Model:step(state, aids)
  local plan = self.solver.plan
  local orbitals = orbitals_of(self, self:unpack(state), aids)
  local F, energy, terms, jump = self.hamiltonian:fock(orbitals.density, not self.exact and self.accuracy or nil)
  local next_state, smearing = array.concat(F), math.max(aids and aids.smearing or 0, plan.smearing)
  local function residual_of(matrices, change)
    local commutator = orbitals:commutator(matrices)
    return smearing > 0 and commutator + orbitals:occupation_error(change(), plan.capacity, smearing) or commutator
  end
  local residual = residual_of(F, function() return self:unpack(next_state - state) end)
  if smearing > 0 then
    energy, terms = energy + orbitals.entropy_term, options.merge(terms, { entropy = orbitals.entropy_term })
  end
  self.accuracy = residual:norm()
  self.last = { state = state, orbitals = orbitals, F = F, energy = energy, terms = terms }
  local refinement = jump and { state = array.concat(jump), residual = residual_of(jump, function() return jump end) }
  return next_state, residual, energy, refinement
end

---What the step from this state finds.
---@param state crater.Array
---@return { orbitals: crater.Orbitals, F: crater.Array[], energy: number, terms: table }
function Model:solution(state)
  if not (self.last and self.last.state == state) then self:step(state) end
  return self.last
end

---Minimises the energy over rotations of the state's orbitals.
---@param state crater.Array
---@return crater.Array? state nil if the occupations are smeared
---@return number? energy
function Model:minimize(state) return require("crater.methods.fock.descent").minimize(self, state) end

---Looks for a lower solution beside a self-consistent one, if its gap is small.
---@param state crater.Array
---@return crater.Array? state nil if there is none
---@return number? energy
function Model:stabilize(state) return require("crater.methods.fock.descent").stabilize(self, state) end

---@param state crater.Array
---@return table fields
function Model:result(state) return require("crater.methods.fock.result").of_solution(self, self:solution(state)) end

---The fields of a result that was saved, with their functions.
---@param saved table
---@return table fields
function Model:restore(saved) return require("crater.methods.fock.result").restore(self, saved) end

---The Hamiltonian and overlap matrices.
---@param state crater.Array
---@param which? { spin: integer? }
---@return crater.Array H
---@return crater.Array S
function Model:matrices(state, which)
  local F = self:unpack(state)
  local spin = options.parse(which, { spin = { options.integer(1, 2), default = 1 }, k = {} }, "model:matrices").spin
  return F[spin] or F[1], self.S:copy()
end

---The levels of a state, ascending: one for each orbital or, with `irrep`, for each set of partners.
---@param state crater.Array
---@param which? { spin: integer?, count: integer?, irrep: string? }
---@return number[]
function Model:levels(state, which)
  local schema = { spin = {}, k = {}, count = { options.integer(1, 1 << 30) }, irrep = { options.string } }
  which = options.parse(which, schema, "model:levels")
  local energies = self.solver:eigenvalues(self:matrices(state, { spin = which.spin }), self.S, which.irrep)
  return table.move(energies, 1, math.min(which.count or #energies, #energies), 1, {})
end

---@param hamiltonian crater.Hamiltonian
---@param controls? crater.Controls
---@return crater.FockModel
local function new(hamiltonian, controls)
  local n = hamiltonian.basis.size
  limits.check_memory(8 * MATRICES * n ^ 2, ("the matrices of %d functions"):format(n), "use a smaller basis")
  local solver = Solver.new(hamiltonian.structure, hamiltonian.basis, hamiltonian.electrons, controls)
  solver.threshold = hamiltonian.threshold
  local model = { hamiltonian = hamiltonian, solver = solver, controls = controls or {}, basis = hamiltonian.basis }
  model.S, model.accuracy, model.exact, model.last = hamiltonian:overlap(), math.huge, true, false
  return setmetatable(model, meta)
end

return { new = new }
