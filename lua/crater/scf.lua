-- The self-consistency loop of every method.
local Escalation = require "crater.escalation"
local Result = require "crater.result"
local mixer = require "crater.mixer"
local options = require "crater.options"
local settings = require "crater.controls"

---@class crater.Step
---@field iteration integer
---@field energy number
---@field change? number of the energy since the step before
---@field residual number its norm

local function describe(step)
  local change = step.change and ("%9.1e"):format(step.change) or ""
  return ("%4d  energy %.9f  change %9s  residual %.1e"):format(step.iteration, step.energy, change, step.residual)
end

local function measure(iteration, residual, energy, previous)
  if type(residual) ~= "userdata" or type(energy) ~= "number" then
    options.fail "a model's step must return the next state and the residual, as crater arrays, and the energy"
  end
  local step = {
    iteration = iteration,
    energy = energy,
    change = previous and energy - previous,
    residual = residual:norm(),
  }
  if energy - energy ~= 0 or step.residual - step.residual ~= 0 then
    options.fail("the calculation did not converge: at iteration %d the energy or residual is not finite", iteration)
  end
  return step
end

local function fail(history)
  local lines = { ("the calculation did not converge in %d iterations. The last were:"):format(#history) }
  for i = math.max(1, #history - 7), #history do
    lines[#lines + 1] = describe(history[i])
  end
  lines[#lines + 1] = "Check the geometry, charge and multiplicity. Then try a larger max_iterations, smearing = 0.005,"
  lines[#lines + 1] = "fixed occupations, or a guess from a smaller calculation; allow_unconverged keeps the last step."
  error(table.concat(lines, "\n"), 0)
end

local function look_lower(model, state, step, controls)
  if not model.stabilize or controls.stability == false then return nil end
  local lower, energy = model:stabilize(state)
  if lower then
    options.warn("the solution was not the lowest: continuing %.1e hartree below it", step.energy - energy)
  end
  return lower, energy
end

local function part_way(from, to, share) return share and from + share * (to - from) or to end

-- Returns the last step's input, all steps, and whether they converged.
local function iterate(model, controls)
  local state, history, previous = model:guess(controls.guess), {}, nil
  local escalation = Escalation.new(model)
  local pulay <close> = mixer { history = 10 }
  for iteration = 1, controls.max_iterations do
    local rung = escalation.rung
    local next_state, residual, energy, refinement = model:step(state, options.merge(rung.aids))
    local step = measure(iteration, residual, energy, previous)
    history[iteration] = step
    if controls.progress then io.stderr:write(describe(step), "\n") end
    if controls.on_iteration then controls.on_iteration(options.merge(step)) end
    if refinement then pulay:shift(refinement.state, refinement.residual) end

    local steady = math.abs(step.change or math.huge) < controls.tolerance and step.residual ^ 2 < controls.tolerance
    local restart, restart_energy
    if steady and not refinement and not rung.passing then
      restart, restart_energy = look_lower(model, state, step, controls)
      if not restart then return state, history, true end
    elseif iteration < controls.max_iterations then
      restart, restart_energy = escalation:review(step, state)
    end

    if iteration == controls.max_iterations then return state, history, false end
    if restart then
      pulay:reset()
      state, previous = restart, restart_energy
    else
      local mixed = pulay:mix(part_way(state, next_state, rung.damping), residual)
      state, previous = part_way(state, mixed, escalation.steps == 1 and model.first_step), energy
    end
  end
end

---Solves the Kohn-Sham equations. It starts from superposed atoms or an earlier result and mixes by Pulay's method;
---if that stalls, it turns to damping, level shifts, smearing and direct minimisation by itself.
---@param structure crater.Structure
---@param method crater.Method any table whose `setup` gives a model with `guess` and `step`
---@param controls? crater.Controls
---@return crater.Result
local function scf(structure, method, controls)
  settings.check_call("crater.scf", structure, method)
  controls = settings.parse(controls)
  local model = method:setup(structure, controls)
  if type(model) ~= "table" or not (model.guess and model.step) then
    options.fail "a method's setup must return a model with `guess` and `step`"
  end
  local state, history, converged = iterate(model, controls)
  if not (converged or controls.allow_unconverged) then fail(history) end
  return Result.new(options.merge({ energies = {} }, model.result and model:result(state) or nil, {
    energy = history[#history].energy,
    converged = converged,
    iterations = #history,
    history = history,
    structure = structure,
    method = method,
    controls = settings.lasting(controls),
    state = state,
  }))
end

return scf
