-- The search for the linked tails' kappas, one orbital at a time: Harris and Painter (1980), Sec. VI.

local minimize = require "crater.minimize"
local options = require "crater.options"
local scf = require "crater.scf"
local tail = require "crater.lmto.tail"

-- The orbitals hardly feel each other's kappa, so a second round gains little and a third next to nothing.
local ROUNDS, WORTHWHILE = 3, 2e-5

---The tails with a free kappa. Those of higher l, which do most of the bonding, come first.
---@param species table<string, crater.LmtoSpecies>
---@return crater.Tail[]
local function free_tails(species)
  local free = {}
  for l = tail.LMAX, 0, -1 do
    for _, symbol in ipairs(options.keys(species)) do
      for _, one in ipairs(species[symbol].tails) do
        if one.link and one.l == l then free[#free + 1] = one end
      end
    end
  end
  return free
end

---Moves each linked tail of the species to the kappa with the least self-consistent energy.
---@param structure crater.Structure
---@param species table<string, crater.LmtoSpecies>
---@param controls crater.Controls
---@param setup fun(method: table, structure: crater.Structure, controls: crater.Controls): table for the present tails
local function optimize(structure, species, controls, setup)
  local free, least = free_tails(species), math.huge
  local trial = options.merge(controls, { tolerance = 1e-8, progress = false, allow_unconverged = true })
  trial.on_iteration, trial.max_iterations = nil, nil
  for _ = 1, #free > 1 and ROUNDS or 1 do
    local before = least
    for _, one in ipairs(free) do
      local function energy(kappa)
        tail.relink(one, kappa)
        trial.guess = scf(structure, { setup = setup }, trial)
        return trial.guess.energy
      end
      local from, to = tail.range(one.link)
      local step = before < math.huge and 0.01 or 0.08
      local kappa, value = minimize(energy, one.kappa, { from = from, to = to, step = step, tolerance = 5e-4 })
      tail.relink(one, kappa)
      least = value
    end
    if before - least < WORTHWHILE then return end
  end
end

return optimize
