-- Numerical radial functions with Gaussian tails: Painter and Averill (1983), Section II.

local configuration = require "crater.atom.configuration"
local core = require "crater.core"
local free_atom = require "crater.atom"
local options = require "crater.options"

local array = core.array
local K = require "crater.agb.knobs"

-- The tails are fitted on so many points, out to this radius.
local OUTER_POINTS, FAR = 48, 30

---@class crater.RadialFunction
---@field coefficients number[] of the channel's normalised Gaussians
---@field inner? crater.Array the values in the sphere, unless the Gaussians simply continue there
---@field occupation? number in the free atom

---The radial functions of one l, which share their Gaussians.
---@class crater.Channel
---@field l integer
---@field exponents number[]
---@field functions crater.RadialFunction[]

---An orbital in the potential of an ion: the atom's, less that of `charge` electrons of the same shell, or of the
---outermost if that one is empty. Beside the atom's own orbital it lets a shell breathe, with the right cusp and nodes.
---@param atom crater.FreeAtom
---@param label string
---@param charge number
---@return crater.Radial
local function ion_orbital(atom, label, charge)
  local shell, source = configuration.shell(label), atom.levels[#atom.levels].label
  for _, level in ipairs(atom.levels) do
    if level.label == label then source = label end
  end
  local hole = atom:radial(source)
  local potential = atom:potential().values - charge / (4 * math.pi) * atom.mesh:poisson(hole.values:times(hole.values), 0)
  local wave = atom.mesh:eigenstate { potential = potential, l = shell.l, nodes = shell.n - shell.l - 1, energy = hole.energy }
  return wave or options.fail("the %s shell of the %s ion is not bound: use another functional", label, atom.symbol)
end

---The atom's occupied orbitals of one l and then the ions', made orthonormal in that order.
---@param atom crater.FreeAtom
---@param l integer
---@param ions { [1]: string, [2]: number }[] labels and charges
---@return { values: crater.Array, energy: number, occupation: number? }[]
local function radial_functions(atom, l, ions)
  local r, weights = atom.mesh:points()
  local measure, functions = weights:times(r):times(r), {}
  for _, level in ipairs(atom.levels) do
    if level.l == l then table.insert(functions, options.merge(atom:radial(level.label), level)) end
  end
  for _, ion in ipairs(ions) do
    local wave = ion_orbital(atom, table.unpack(ion))
    for _, earlier in ipairs(functions) do
      wave.values = wave.values - wave.values:dot(measure:times(earlier.values)) * earlier.values
    end
    wave.values = wave.values / math.sqrt(wave.values:dot(measure:times(wave.values)))
    table.insert(functions, wave)
  end
  return functions
end

---The free exponents, and then a geometric series that leaves out the rungs that they can replace.
---@param free number[]
---@param lowest number
---@param highest number
---@param ratio number
---@return number[]
local function starting_exponents(free, lowest, highest, ratio)
  local count, rungs = math.max(3, math.floor(math.log(highest / lowest, ratio) + 1.5)), {}
  for k = 1, count do
    rungs[k] = lowest * (highest / lowest) ^ ((k - 1) / (count - 1))
  end
  for _, exponent in ipairs(free) do
    local nearest, least = nil, math.log(ratio)
    for k, rung in ipairs(rungs) do
      local distance = math.abs(math.log(rung / exponent))
      if distance < least then nearest, least = k, distance end
    end
    if nearest then table.remove(rungs, nearest) end
  end
  return table.move(rungs, 1, #rungs, #free + 1, options.copy(free))
end

---What core.agb.tails fits. The atom's own orbitals decide the exponents; the others need only be near.
---@param atom crater.FreeAtom
---@param radius number
---@param functions table[]
---@return table problem
local function outer_problem(atom, radius, functions)
  local shifted, measure = core.agb.radii(FAR, radius, OUTER_POINTS - 1)
  local problem = { r = { radius }, weights = { 0 }, values = {}, slopes = {}, importance = {} }
  for i = 1, #shifted do
    local r = radius + shifted[i]
    problem.r[i + 1], problem.weights[i + 1] = r, measure[i] * (r / shifted[i]) ^ 2
  end
  for f, wave in ipairs(functions) do
    local values, slopes = atom.mesh:interpolate(wave.values, problem.r)
    problem.values[f], problem.slopes[f] = values:totable(), slopes:totable()
    problem.importance[f] = wave.occupation or K.ion_importance
  end
  return problem
end

---@param atom crater.FreeAtom
---@param sphere crater.AugmentationSphere
---@param l integer
---@param recipe { ions: table[], free: number[] }
---@param ratio number about that of neighbouring exponents in a tail
---@return crater.Channel
local function channel(atom, sphere, l, recipe, ratio)
  local waves, exponents, functions = radial_functions(atom, l, recipe.ions), recipe.free, {}
  if #waves > 0 then
    local binding, problem = math.huge, outer_problem(atom, sphere.radius, waves)
    for _, wave in ipairs(waves) do
      binding = math.min(binding, -wave.energy)
    end
    problem.l, problem.smoothing, problem.fixed = l, K.smoothing, #recipe.free
    problem.highest = K.highest / sphere.radius ^ 2
    local top = K.top / sphere.radius ^ 2
    problem.exponents = starting_exponents(recipe.free, math.min(K.lowest * binding, top / 8), top, ratio)
    local optimized, coefficients, cost = core.agb.tails(problem)
    if K.verbose then print(atom.symbol, l, cost, options.show(optimized:totable()):gsub("(%.%d%d%d)%d+", "%1"), coefficients:max_abs()) end
    exponents = optimized:totable()
    for f, row in ipairs(coefficients:totable()) do
      local inner = atom.mesh:interpolate(waves[f].values, sphere.r)
      functions[f] = { coefficients = row, inner = inner, occupation = waves[f].occupation }
    end
  end
  for k in ipairs(recipe.free) do
    local coefficients = array.zeros(#exponents):totable()
    coefficients[k] = 1
    table.insert(functions, { coefficients = coefficients })
  end
  return { l = l, exponents = exponents, functions = functions }
end

---An element's basis for one functional.
---@param sphere crater.AugmentationSphere
---@param recipe crater.TierRecipe
---@param settings { xc: crater.XC, interacting: boolean }
---@return crater.Channel[]
return function(sphere, recipe, settings)
  local atom, channels = free_atom(sphere.z, { xc = settings.xc, interacting = settings.interacting }), {}
  for index, part in ipairs(recipe.channels) do
    channels[index] = channel(atom, sphere, index - 1, part, recipe.ratio)
  end
  return channels
end
