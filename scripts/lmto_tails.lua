-- What the oxygen atom loses when its valence orbitals must be Hankel, Slater or Gaussian functions beyond a radius:
-- Harris and Painter (1980), Appendix B. The atom is spherical and unpolarised, and its 1s orbital is frozen.
local argparse, crater = require "argparse", require "crater"
local core, xc = require "crater.core", require "crater.xc"

local parser = argparse("crater lmto_tails.lua", "Compares one and two Hankel, Slater and Gaussian tails in oxygen.")
parser:option("--radius", "of the sphere, in bohr", "1.24"):convert(tonumber)
parser:option("--xc", "the functional", "gl")
parser:option("--table", "a .csv, .tsv or .json file for the losses")
local args = parser:parse()

-- A radial mesh with a point on the sphere, and its inner part.
local Z, STEP, OUTER = 8, 0.0125, 250
local mesh, sphere = core.atom.mesh(Z, args.radius * math.exp(OUTER * STEP), STEP), core.atom.mesh(Z, args.radius, STEP)
local r, dr = mesh:points()
local inner, volume, inverse = #r - OUTER, dr:times(r):times(r), {}
for i = 1, #r do
  inverse[i] = 1 / r[i]
end
inverse = crater.array.from(inverse)
local beyond = r:slice(inner, OUTER + 1) -- from the surface on
local radii = beyond:totable()

local atom, functional = crater.atom("O", { xc = args.xc }), xc.functional(args.xc)
local core_orbital = {}
core_orbital.values, core_orbital.slopes = atom.mesh:interpolate(atom:radial("1s").values, r)

---A shape from its value and logarithmic derivative at one radius.
local function shape(at)
  return function(p, l)
    local values, slopes = {}, {}
    for i, x in ipairs(radii) do
      local value, rate = at(p, l, x)
      values[i], slopes[i] = value, value * rate
    end
    return crater.array.from(values), crater.array.from(slopes)
  end
end
local function hankel(kappa, l) return core.lmto.hankel(kappa, l, beyond) end
local slater = shape(function(zeta, _, x) return x * math.exp(-zeta * x), 1 / x - zeta end)
local gaussian = shape(function(alpha, l, x) return x ^ l * math.exp(-alpha * x * x), l / x - 2 * alpha * x end)

-- Each with where its search starts for 2s and 2p: an exponent, or two and the weight of the second.
local FAMILIES = {
  { "one Hankel", hankel, { 1 }, { 0.5 } },
  { "two Hankels", hankel, { 1.3, 2.4, -1.4 }, { 0.8, 1.8, -1 } },
  { "one Slater", slater, { 2 }, { 1.8 } },
  { "two Slaters", slater, { 1.7, 2.7, 3 }, { 1.2, 2.7, 9 } },
  { "two Gaussians", gaussian, { 0.25, 1, 5 }, { 0.2, 1, 9 } },
}

---Eq. (B1): the tail, the phi and phi-dot that meet it, and for s orthogonality to the core.
local function orbital(shell, tail, p)
  local values, slopes = tail(math.abs(p[1]), shell.l)
  if p[2] then
    local second, second_slopes = tail(math.abs(p[2]), shell.l)
    values, slopes = values + p[3] * second, slopes + p[3] * second_slopes
  end
  local phi, dot = shell.phi, shell.dot
  local surface = { { phi.values[inner], dot.values[inner] }, { phi.slopes[inner], dot.slopes[inner] } }
  local c = crater.linalg.solve(crater.array.from(surface), crater.array.from { values[1], slopes[1] })
  values = crater.array.concat { c[1] * phi.values + c[2] * dot.values, values:slice(2, OUTER) }
  slopes = crater.array.concat { c[1] * phi.slopes + c[2] * dot.slopes, slopes:slice(2, OUTER) }
  local along = shell.l == 0 and volume:dot(values:times(core_orbital.values)) or 0
  values, slopes = values - along * core_orbital.values, slopes - along * core_orbital.slopes
  local norm = math.sqrt(volume:dot(values:times(values)))
  return { values = values / norm, slopes = slopes / norm }
end

local function kinetic(wave, l)
  return (volume:dot(wave.slopes:times(wave.slopes)) + l * (l + 1) * dr:dot(wave.values:times(wave.values))) / 2
end

---The total energy of the shells' orbitals, and their potential.
local function energy_of(shells)
  local radial, energy = 2 * core_orbital.values:times(core_orbital.values), 2 * kinetic(core_orbital, 0)
  for _, shell in ipairs(shells) do
    radial = radial + shell.electrons * shell.wave.values:times(shell.wave.values)
    energy = energy + shell.electrons * kinetic(shell.wave, shell.l)
  end
  local hartree = mesh:poisson(radial / (4 * math.pi), 0)
  local exchange, xc_energy = mesh:xc(functional, radial / (4 * math.pi))
  return energy + volume:dot(radial:times(hartree / 2 - Z * inverse)) + xc_energy, hartree + exchange - Z * inverse
end

---The least energy. The tails are optimised in turn, and phi and phi-dot follow the potential and the levels.
local function least_energy(tail, starts)
  local shells = {
    { label = "2s", l = 0, electrons = 2, p = starts[1] },
    { label = "2p", l = 1, electrons = 4, p = starts[2] },
  }
  for _, shell in ipairs(shells) do
    shell.wave = {}
    shell.wave.values, shell.wave.slopes = atom.mesh:interpolate(atom:radial(shell.label).values, r)
  end
  local energy, potential = energy_of(shells)
  for _ = 1, 12 do
    for _, shell in ipairs(shells) do
      local square = shell.wave.values:times(shell.wave.values)
      local level = kinetic(shell.wave, shell.l) + volume:dot(potential:times(square))
      shell.phi, shell.dot = sphere:linearize { potential = potential:slice(1, inner), l = shell.l, energy = level }
      local function trial(p)
        shell.wave = orbital(shell, tail, p)
        return (energy_of(shells))
      end
      shell.p = crater.minimize(trial, shell.p, { step = 0.05, tolerance = 1e-3 })
      trial(shell.p)
    end
    local before = energy
    energy, potential = energy_of(shells)
    if math.abs(energy - before) < 2e-7 then break end
  end
  return energy, shells
end

local function show(p) return (("%.3f "):rep(#p)):format(table.unpack(p)) end

local rows = {}
print "tails           loss (eV)   2s and 2p: exponents, weight"
for i, family in ipairs(FAMILIES) do
  local energy, shells = least_energy(family[2], { family[3], family[4] })
  rows[i] = { tails = family[1], loss = energy - atom.energy }
  local parameters = show(shells[1].p) .. "  " .. show(shells[2].p)
  print(("%-14s %10.4f   %s"):format(family[1], rows[i].loss / crater.units.eV, parameters))
end
if args.table then crater.write_table(args.table, rows) end
