-- From Kerker's screened potentials to the ion's, in the form of Bernholc and Holzwarth's Eq. (18):
--
--     V_l(r) = -z erf(a r) / r + sum over i of C_li exp(-beta_li r^2).

local array = require "crater.array"
local configuration = require "crater.atom.configuration"
local core = require "crater.core"
local linalg = require "crater.linalg"
local options = require "crater.options"
local pseudo_atom = require "crater.pseudo.atom"
local radial = require "crater.pseudo.radial"

local unscreen = {}

local RATIO = 1.5

---The last radius at which f is above g.
local function last_above(r, f, g)
  local excess = (f - g):totable()
  for i = #excess, 1, -1 do
    if excess[i] > 1e-9 then return r[i] end
  end
  return r[1]
end

local function density_of(atom, shells)
  local density = array.zeros(#atom:potential().r)
  for _, shell in ipairs(shells) do
    local R = atom:radial(shell.label).values
    density = density + shell.occupation / (4 * math.pi) * R:times(R)
  end
  return density
end

---The partial core in Gaussians. By default it is the whole core wherever that is less than a few times the valence.
---@param atom crater.FreeAtom
---@param inner crater.Shell[]
---@param valence_density crater.Array
---@param radius? number
---@return crater.GaussianSum? density nil if there is no core
---@return number? radius
function unscreen.partial_core(atom, inner, valence_density, radius)
  if #inner == 0 then return nil end
  local r, density = atom.mesh:points(), density_of(atom, inner)
  local edge = last_above(r, density, 1e-3 * valence_density)
  local usual = last_above(r, density, 4 * valence_density)
  if radius and (radius > edge or radius < 0.2 * usual) then
    options.fail("the partial core of %s cannot begin at %g: move radii.core to about %.2f", atom.symbol, radius, usual)
  end
  radius = radius or usual
  local partial = core.kerker.partial_core(atom.mesh, density, radius)
  local total = (partial + valence_density):totable()
  local scale = radial.tabulate(r, function(x, i) return x < 3 * edge and x ^ 2.5 / total[i] ^ (2 / 3) or 0 end)
  return radial.fitter(r, radial.series(3 / edge ^ 2, 8 / radius ^ 2, 1.5), scale)(partial), radius
end

---A function that gives how far a screened potential's scattering at an energy is from the atom's.
local function phase_error(atom, channel, energy, relativistic)
  local potential, l = atom:potential(), channel.l
  local i = radial.index(potential.r, 2 * channel.radius)
  local function angle(equation) -- whose tangent is the logarithmic derivative
    local wave = atom.mesh:regular(equation)
    return math.atan(potential.r[i] * wave.slopes[i], wave.values[i])
  end
  local wanted = angle { l = l, energy = energy, potential = potential.values, relativistic = relativistic }
  return function(screened) return math.sin(2 * (angle { l = l, energy = energy, potential = screened } - wanted)) / 2 end
end

---The functions of a screened potential that the fit must bring to zero: every valence level of this l, and the norm,
---which is the slope of the phase with the energy. Where the reference belongs to the outer core, the scattering at
---the valence energy matters more than its slope, and takes that place.
local function conditions(atom, channel, relativistic)
  local list, at = {}, phase_error(atom, channel, channel.energy, relativistic)
  for i, level in ipairs(channel.levels) do
    list[i] = function(screened)
      local wave = atom.mesh:eigenstate { l = channel.l, energy = level, potential = screened, nodes = i - 1 }
      return wave and wave.energy - level or -level
    end
  end
  if #list == 0 then return { at } end
  if #list == 1 and channel.outer_core then
    list[2] = phase_error(atom, channel, channel.valence_energy, relativistic)
  elseif #list == 1 then
    local below = phase_error(atom, channel, channel.energy - 0.01, relativistic)
    list[2] = function(screened) return (at(screened) - below(screened)) / 0.01 end
  end
  return list
end

---Gaussians cannot follow the kink at the matching radius, which costs the level and the norm some 1e-3. Newton's
---method on a few smooth bumps restores both.
local function restore_scattering(screened, bumps, wanted)
  local function errors_of(potential)
    local errors = {}
    for k, condition in ipairs(wanted) do
      errors[k] = condition(potential)
    end
    return array.from(errors)
  end
  local errors = errors_of(screened)
  local amounts = array.zeros(#errors)
  for _ = 1, 8 do
    if errors:max_abs() < 1e-5 then return amounts end
    local jacobian = array.zeros(#errors, #errors)
    for k = 1, #errors do
      jacobian:set_block(1, k, (errors_of(screened + 1e-3 * bumps[k].values) - errors) / 1e-3)
    end
    local step = linalg.solve(jacobian, -errors)
    for k = 1, #errors do
      screened = screened + step[k] * bumps[k].values
    end
    amounts, errors = amounts + step, errors_of(screened)
  end
end

---A function that fits one channel's short-range potential, given the rest: the error function and the screening.
local function channel_fitter(atom, channel, widest, relativistic)
  local r, radius = atom.mesh:points(), channel.radius
  local scale = radial.tabulate(r, function(x)
    return x < 5 * widest and math.sqrt(x) * (x / radius) ^ (x < radius and 1 + channel.l / 2 or 3) or 0
  end)
  local fit = radial.fitter(r, radial.series(1 / widest ^ 2, 25 / radius ^ 2, RATIO), scale)
  local bumps, wanted = {}, conditions(atom, channel, relativistic)
  for k = 1, #wanted do
    local sum = fit(radial.tabulate(r, function(x) return (x / radius) ^ (2 * k - 2) * math.exp(-2 * (x / radius) ^ 2) end))
    bumps[k] = { coefficients = array.from(sum.coefficients), values = radial.values(sum, r) }
  end
  return function(rest)
    local sum = fit(channel.screened - rest)
    local ok, amounts = pcall(restore_scattering, radial.values(sum, r) + rest, bumps, wanted)
    if not (ok and amounts) then return nil end
    local coefficients = array.from(sum.coefficients)
    for k = 1, #amounts do
      coefficients = coefficients + amounts[k] * bumps[k].coefficients
    end
    return { exponents = sum.exponents, coefficients = coefficients:totable() }
  end
end

local function fail_fit(symbol, channel)
  local letter = configuration.letter(channel.l)
  local message = "Gaussians cannot fit the %s potential of %s with the radius %g: move radii.%s to about %.2f"
  options.fail(message, letter, symbol, channel.radius, letter, channel.usual_radius)
end

---The valence density in the channels' screened potentials.
---@param ion crater.Ion
---@param outer crater.Shell[]
---@param channels crater.KerkerChannel[]
---@param screened? crater.Array[] by l + 1, instead of Kerker's own
---@return crater.Array
function unscreen.valence_density(ion, outer, channels, screened)
  local waves, density =
    pseudo_atom.occupy(ion, outer, function(l) return screened and screened[l + 1] or channels[l + 1].screened end)
  return waves and density or fail_fit(ion.symbol, channels[density.l + 1])
end

---Fills `ion.potentials`. The second pass unscreens with the orbitals of the fitted potentials, so that the fitted
---pseudo-atom is self-consistent at the all-electron levels.
---@param ion crater.Ion
---@param atom crater.FreeAtom
---@param outer crater.Shell[]
---@param channels crater.KerkerChannel[]
---@param form { charge: number, decay: number, relativistic: boolean }
---@return crater.GaussianSum[] short_range by l + 1
---@return crater.Array screening of the reference atom
function unscreen.fit(ion, atom, outer, channels, form)
  local r, widest, fitters = atom.mesh:points(), 0, {}
  local long_range = -form.charge * core.kerker.ion_potential(r, form.decay)
  for _, channel in ipairs(channels) do
    widest = math.max(widest, channel.radius)
  end
  local sums, screened, screening = {}, nil, nil
  for _ = 1, 3 do
    screening = pseudo_atom.screening(ion, unscreen.valence_density(ion, outer, channels, screened))
    screened = {}
    for i, channel in ipairs(channels) do
      fitters[i] = fitters[i] or channel_fitter(atom, channel, widest, form.relativistic)
      sums[i] = fitters[i](long_range + screening) or fail_fit(ion.symbol, channel)
      ion.potentials[i] = long_range + radial.values(sums[i], r)
      screened[i] = ion.potentials[i] + screening
    end
  end
  return sums, screening
end

return unscreen
