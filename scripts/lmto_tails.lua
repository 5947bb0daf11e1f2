-- What the oxygen atom loses when its valence orbitals must be Hankel, Slater or Gaussian functions beyond a radius:
-- Harris and Painter (1980), Appendix B. The atom is spherical and unpolarised, and its 1s orbital is frozen.
local argparse = require "argparse"
local crater = require "crater"
local array = crater.array

local parser = argparse("crater lmto_tails.lua", "Compares one and two Hankel, Slater and Gaussian tails in oxygen.")
parser:option("--radius", "of the sphere, in bohr", "1.24"):convert(tonumber)
parser:option("--xc", "the functional", "gl")
parser:option("--table", "a .csv, .tsv or .json file for the losses")
local args = parser:parse()

-- A mesh in the sphere, and the same one with more points beyond it.
local Z, STEP, OUTER = 8, 0.0125, 250
local sphere = crater.radial_mesh { z = Z, radius = args.radius, step = STEP }
local mesh = crater.radial_mesh { z = Z, radius = args.radius * math.exp(OUTER * STEP), step = STEP }
local surface = #sphere.r
local beyond = mesh.r:slice(surface, OUTER + 1):totable() -- from the surface on
local volume = mesh.weights:times(mesh.r):times(mesh.r)
local nucleus = {}
for i = 1, #mesh.r do
  nucleus[i] = -Z / mesh.r[i]
end
nucleus = array.from(nucleus)

local atom = crater.atom("O", { xc = args.xc })
local core = mesh:orbital(atom, "1s")

---A function's value and logarithmic derivative at one radius.
---@alias Shape fun(exponent: number, l: integer, r: number): number, number

---@class ValenceShell
---@field l integer
---@field electrons number
---@field p number[] its tail's exponent, or two and the weight of the second
---@field wave crater.MeshWave
---@field phi? crater.MeshWave
---@field phi_dot? crater.MeshWave

---K_0 and K_1 of Eq. (A7).
---@type Shape
local function hankel(kappa, l, r)
  local value, rate = math.exp(-kappa * r) / r, -kappa - 1 / r
  if l == 0 then return value, rate end
  return (kappa + 1 / r) * value, rate - 1 / (r + kappa * r * r)
end

---@type Shape
local function slater(zeta, _, r) return r * math.exp(-zeta * r), 1 / r - zeta end

---@type Shape
local function gaussian(alpha, l, r) return r ^ l * math.exp(-alpha * r * r), l / r - 2 * alpha * r end

-- Each with where its search starts for 2s and 2p.
local FAMILIES = {
  { name = "one Hankel", shape = hankel, s = { 1 }, p = { 0.5 } },
  { name = "two Hankels", shape = hankel, s = { 1.3, 2.4, -1.4 }, p = { 0.8, 1.8, -1 } },
  { name = "one Slater", shape = slater, s = { 2 }, p = { 1.8 } },
  { name = "two Slaters", shape = slater, s = { 1.7, 2.7, 3 }, p = { 1.2, 2.7, 9 } },
  { name = "two Gaussians", shape = gaussian, s = { 0.25, 1, 5 }, p = { 0.2, 1, 9 } },
}

---@param shape Shape
---@param exponent number whose sign is ignored
---@param l integer
---@return crater.Array values from the surface on
---@return crater.Array slopes
local function tabulate(shape, exponent, l)
  local values, slopes = {}, {}
  for i, r in ipairs(beyond) do
    local value, rate = shape(math.abs(exponent), l, r)
    values[i], slopes[i] = value, value * rate
  end
  return array.from(values), array.from(slopes)
end

---Eq. (B1): the tail, the phi and phi-dot that meet it, and for s orthogonality to the core.
---@param shell ValenceShell
---@param shape Shape
---@param p number[]
---@return crater.MeshWave
local function orbital(shell, shape, p)
  local values, slopes = tabulate(shape, p[1], shell.l)
  if p[2] then
    local second, second_slopes = tabulate(shape, p[2], shell.l)
    values = values + p[3] * second
    slopes = slopes + p[3] * second_slopes
  end
  local phi, dot = shell.phi, shell.phi_dot
  local at_surface = { { phi.values[surface], dot.values[surface] }, { phi.slopes[surface], dot.slopes[surface] } }
  local c = crater.linalg.solve(array.from(at_surface), array.from { values[1], slopes[1] })
  values = array.concat { c[1] * phi.values + c[2] * dot.values, values:slice(2, OUTER) }
  slopes = array.concat { c[1] * phi.slopes + c[2] * dot.slopes, slopes:slice(2, OUTER) }
  if shell.l == 0 then
    local overlap = volume:dot(values:times(core.values))
    values = values - overlap * core.values
    slopes = slopes - overlap * core.slopes
  end
  local norm = math.sqrt(volume:dot(values:times(values)))
  return { values = values / norm, slopes = slopes / norm }
end

---@param f crater.Array
---@return crater.Array
local function square(f) return f:times(f) end

---@param wave crater.MeshWave
---@param l integer
---@return number
local function kinetic(wave, l)
  return (volume:dot(square(wave.slopes)) + l * (l + 1) * mesh.weights:dot(square(wave.values))) / 2
end

---@param shells ValenceShell[]
---@return number energy of the whole atom
---@return crater.Array potential
local function energy_of(shells)
  local radial, energy = 2 * square(core.values), 2 * kinetic(core, 0)
  for _, shell in ipairs(shells) do
    radial = radial + shell.electrons * square(shell.wave.values)
    energy = energy + shell.electrons * kinetic(shell.wave, shell.l)
  end
  local density = radial / (4 * math.pi)
  local hartree = mesh:hartree(density)
  local xc, xc_energy = mesh:xc(density, args.xc)
  return energy + volume:dot(radial:times(hartree / 2 + nucleus)) + xc_energy, hartree + xc + nucleus
end

---The least energy. The tails are optimised in turn, and phi and phi-dot follow the potential and the levels.
---@param family { shape: Shape, s: number[], p: number[] }
---@return number energy
---@return ValenceShell[] shells
local function least_energy(family)
  local shells = {
    { l = 0, electrons = 2, p = family.s, wave = mesh:orbital(atom, "2s") },
    { l = 1, electrons = 4, p = family.p, wave = mesh:orbital(atom, "2p") },
  }
  local energy, potential = energy_of(shells)
  for _ = 1, 12 do
    for _, shell in ipairs(shells) do
      local level = kinetic(shell.wave, shell.l) + volume:dot(potential:times(square(shell.wave.values)))
      shell.phi, shell.phi_dot = sphere:linearize(potential:slice(1, surface), shell.l, level)
      local function trial(p)
        shell.wave = orbital(shell, family.shape, p)
        return (energy_of(shells))
      end
      shell.p = crater.minimize(trial, shell.p, { step = 0.05, tolerance = 1e-3 })
      shell.wave = orbital(shell, family.shape, shell.p)
    end
    local before = energy
    energy, potential = energy_of(shells)
    if math.abs(energy - before) < 2e-7 then break end
  end
  return energy, shells
end

---@param p number[]
---@return string
local function show(p) return (("%.3f "):rep(#p)):format(table.unpack(p)) end

local rows = {}
print "tails           loss (eV)   2s and 2p: exponents, weight"
for i, family in ipairs(FAMILIES) do
  local energy, shells = least_energy(family)
  rows[i] = { tails = family.name, loss = energy - atom.energy }
  local parameters = show(shells[1].p) .. "  " .. show(shells[2].p)
  print(("%-14s %10.4f   %s"):format(family.name, rows[i].loss / crater.units.eV, parameters))
end
if args.table then crater.write_table(args.table, rows) end
