-- Direct minimisation of the energy over the orbitals, and the search for a lower solution beside a converged one.
local Orbitals = require "crater.states.orbitals"
local Point = require "crater.methods.fock.landscape"
local array = require "crater.array"
local linalg = require "crater.linalg"
local occupations = require "crater.states.occupations"
local options = require "crater.options"
local stability = require "crater.methods.fock.stability"

local descent = {}

local HISTORY, MOST_STEPS = 20, 250
-- The norm of the longest step: a single pair of orbitals then turns by half a radian.
local LONGEST = 0.7
-- Solutions that differ by less than this are one solution, turned a little against the grid.
local DISTINCT = 5e-6

-- The two loops of limited-memory BFGS (Nocedal, Math. Comp. 35, 773, 1980).
local function quasi_newton(point, history)
  local q, weights = point.gradient, {}
  for i = #history, 1, -1 do
    weights[i] = history[i].step:dot(q) / history[i].curvature
    q = q - weights[i] * history[i].change
  end
  q = point:preconditioner(0.1)(q)
  for i, past in ipairs(history) do
    q = q + (weights[i] - past.change:dot(q) / past.curvature) * past.step
  end
  return -q
end

-- A step that lowers the energy and, unless it is the longest, ends where the slope has flattened.
local function line_search(point, direction)
  local slope, longest = point.gradient:dot(direction), LONGEST / direction:norm()
  local length, rounding = math.min(1, longest), 1e-14 * math.abs(point.energy) + 1e-12
  local found, step
  for _ = 1, 6 do
    local trial = point:moved(length * direction)
    local change = trial.energy - point.energy
    if change <= 1e-4 * length * slope + rounding then
      found, step = trial, length * direction
      if trial.gradient:dot(direction) > 0.9 * slope or length >= longest then break end
      length = math.min(4 * length, longest)
    elseif found then
      break
    else
      length = length * math.max(0.1, -0.5 * slope * length / (change - slope * length))
    end
  end
  return found, step
end

local function descend(point, goal)
  local history = {}
  for _ = 1, MOST_STEPS do
    if point:residual() < goal then break end
    local lower, step = line_search(point, quasi_newton(point, history))
    if not lower and #history == 0 then break end
    if lower then
      local change = lower.gradient - point.gradient
      if change:dot(step) > 0 then
        history[#history + 1] = { step = step, change = change, curvature = change:dot(step) }
      end
      if #history > HISTORY then table.remove(history, 1) end
      point = lower
    else
      history = {}
    end
  end
  return point
end

local function goal_of(model) return 0.5 * math.sqrt(model.controls.tolerance or 1e-8) end

-- The state whose step gives back exactly the point's density: its Fock matrices without the elements between
-- unequally occupied orbitals, and a level shift that spans any gap of the wrong sign.
local function as_state(model, point)
  local orbitals, F = point.orbitals:canonical(point.F), {}
  for channel in ipairs(point.F) do
    local C, levels = orbitals:coefficients(channel)
    local energies = {}
    for i, level in ipairs(levels) do
      energies[i] = level.energy
    end
    F[channel] = linalg.density(model.S:matmul(C), energies)
  end
  model.exact, model.last = true, false
  model.solver:release()
  local gap = model.solver:is_constrained() and 0 or occupations.gap(orbitals.levels)
  model.solver:favour(orbitals.density, 0.1 + math.max(-gap, 0))
  return array.concat(F), point.energy
end

local function starting_point(model, state)
  local solution = model:solution(state)
  local orbitals = model.solver:is_constrained() and solution.orbitals or solution.orbitals:merged()
  return Point.new(model.hamiltonian, orbitals)
end

---@param model crater.FockModel
---@param state crater.Array
---@return crater.Array? state
---@return number? energy
function descent.minimize(model, state)
  if model.solver.plan.smearing > 0 then return nil end
  model.last = false -- it may have been smeared
  return as_state(model, descend(starting_point(model, state), goal_of(model)))
end

local function follow_instability(point, goal)
  local mode = stability.downhill_mode(point)
  for _, length in ipairs(mode and { 0.5, -0.5, 0.15, -0.15 } or {}) do
    local trial = point:moved(length * mode)
    if trial.energy < point.energy then return descend(trial, goal) end
  end
end

local function with_electron_moved(point, pair)
  local blocks = options.merge(point.orbitals.blocks)
  local block = options.merge(blocks[pair.block])
  local levels = options.copy(block.levels)
  levels[pair.p].occupation, levels[pair.q].occupation = levels[pair.q].occupation, levels[pair.p].occupation
  blocks[pair.block], block.levels = block, levels
  return Point.new(point.hamiltonian, Orbitals.new(blocks))
end

-- The Coulomb energy of a mixed orbital raises a barrier between two configurations, so both may be minima.
-- Only levels that nearly cross are worth an exchange of their electrons.
local function try_configurations(point, goal)
  for _, pair in ipairs(stability.closest_pairs(point, 4)) do
    if pair.gap > 0.02 then break end
    local trial = descend(with_electron_moved(point, pair), 2e-3)
    if trial.energy < point.energy + 5e-5 then trial = descend(trial, goal) end
    if trial.energy < point.energy - DISTINCT then return trial end
  end
end

-- The Coulomb response stiffens a restricted solution; exchange softens a polarised one, and most of all where the
-- two spins could part.
local function is_gap_small(model, levels)
  local electrons = model.solver.plan.electrons
  return occupations.gap(levels) < (#electrons == 1 and 0.03 or electrons[1] == electrons[2] and 0.12 or 0.06)
end

---@param model crater.FockModel
---@param state crater.Array a self-consistent one
---@return crater.Array? state
---@return number? energy
function descent.stabilize(model, state)
  local solution, goal = model:solution(state), goal_of(model)
  if model.solver:is_constrained() then return nil end
  if not (model.controls.stability or is_gap_small(model, solution.orbitals.levels)) then return nil end
  local start = Point.new(model.hamiltonian, solution.orbitals:canonical(solution.F):merged())
  local lower = follow_instability(start, goal)
  if not (lower and lower.energy < start.energy - DISTINCT) then lower = try_configurations(start, goal) end
  if lower then return as_state(model, lower) end
end

return descent
