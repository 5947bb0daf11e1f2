local bonds = require "crater.workflows.bonds"
local controls = require "crater.controls"
local elements = require "crater.elements"
local fit = require "crater.fit"
local minimize = require "crater.minimize"
local options = require "crater.options"
local scf = require "crater.scf"
local spherical_atom = require "crater.workflows.spherical_atom"
local structure = require "crater.structure"
local tables = require "crater.io.table"
local units = require "crater.units"

---@class crater.BindingOptions: crater.Controls
---@field from? number in bohr; by default 6% short of the minimum, which is found first
---@field to? number
---@field points? integer at least 5; 7 by default
---@field charge? integer
---@field multiplicity? integer
---@field moments? number[] to start the two atoms from

---@class crater.BindingCurve
---@field re number the bond length at the minimum
---@field de number the well's depth, from spherical spin-polarised atoms
---@field omega number the harmonic frequency of the most abundant isotopes, in hartree
---@field energy number at the minimum
---@field atoms_energy number of the separated atoms
---@field points { r: number, energy: number }[]
local Curve = { __name = "crater.BindingCurve" }

function Curve:__tostring()
  return ("re = %.4f bohr, de = %.4f eV, omega = %.1f 1/cm"):format(self.re, self.de / units.eV,
    self.omega / units.wavenumber)
end

local SCHEMA = {
  from = { options.positive },
  to = { options.positive },
  points = { options.integer(5, 100000), default = 7 },
  charge = {},
  multiplicity = {},
  moments = {},
}

local MOST_EXTRA_POINTS = 8

local function lowest(points)
  local best = 1
  for i, point in ipairs(points) do
    if point.energy < points[best].energy then best = i end
  end
  return best
end

-- Calculates the range, and goes on at the same spacing while the lowest point is at an end.
local function bracket(solve, from, to, count)
  local points, spacing, ends = {}, (to - from) / (count - 1), {}
  for i = 1, count do
    ends.last = solve(from + (i - 1) * spacing, ends.last)
    points[i], ends.first = { r = from + (i - 1) * spacing, energy = ends.last.energy }, ends.first or ends.last
  end
  while lowest(points) == 1 or lowest(points) == #points do
    if #points == count + MOST_EXTRA_POINTS then
      options.fail("the energy has no minimum from %.4g to %.4g bohr: move the range", points[1].r, points[#points].r)
    end
    local side = lowest(points) == 1 and "first" or "last"
    local r = side == "first" and math.max(points[1].r - spacing, 0.8 * points[1].r) or points[#points].r + spacing
    ends[side] = solve(r, ends[side])
    table.insert(points, side == "first" and 1 or #points + 1, { r = r, energy = ends[side].energy })
  end
  return points
end

-- A polynomial in x = 1 - r0 / r, which follows a bond much farther than one in r does (Simons, Parr and Finlan,
-- J. Chem. Phys. 59, 3229, 1973), through the points around the lowest. Returns re, the energy there, and E''.
local function fit_minimum(points)
  local best, x, y = lowest(points), {}, {}
  local r0, reach = points[best].r, 2
  while math.abs(points[math.min(best + reach + 1, #points)].r - points[math.max(best - reach - 1, 1)].r) < 0.5 * r0
    and reach < #points do
    reach = reach + 1
  end
  local first = math.max(1, math.min(best - reach, #points - 2 * reach))
  for i = first, math.min(first + 2 * reach, #points) do
    x[#x + 1], y[#y + 1] = 1 - r0 / points[i].r, points[i].energy - points[best].energy
  end
  local curve = fit.linear { x = x, y = y, degree = math.max(4, math.min(#x - 2, 6)) }
  local function energy(r) return curve(1 - r0 / r) end
  local re = minimize(energy, r0, { from = points[best - 1].r, to = points[best + 1].r, tolerance = 1e-8 })
  local h = 1e-4 * re
  return re, points[best].energy + energy(re), (energy(re + h) - 2 * energy(re) + energy(re - h)) / h ^ 2
end

-- An ion parts in whichever way costs least.
local function separated_atoms(dimer, method, passed)
  local a, b, least, known = dimer.atoms[1], dimer.atoms[2], math.huge, {}
  local function energy(site, charge)
    local key = site.symbol .. charge
    known[key] = known[key] or spherical_atom(site, charge, method, { tolerance = passed.tolerance })
    return known[key]
  end
  for charge = math.min(dimer.charge, 0), math.max(dimer.charge, 0) do
    least = math.min(least, energy(a, charge) + energy(b, dimer.charge - charge))
  end
  return least
end

---The bond length, binding energy and frequency of a diatomic molecule, from a fit that is at least quartic.
---@param first string an element
---@param second string
---@param method crater.Method
---@param given? crater.BindingOptions
---@return crater.BindingCurve
local function binding_curve(first, second, method, given)
  local settings, passed = controls.split(given, SCHEMA, "crater.binding_curve")
  local spec = { charge = settings.charge, multiplicity = settings.multiplicity, moments = settings.moments }
  local function dimer(r) return structure.dimer(first, second, r, spec) end
  local masses, from, to = { elements.get(first).mass, elements.get(second).mass }, settings.from, settings.to
  controls.check_molecule("crater.binding_curve", dimer(2), method)
  if not (from or to) then
    local re = require("crater.workflows.relax")(dimer(bonds.single(dimer(2), 1, 2)), method,
      passed).structure:distance(1, 2)
    from, to = 0.94 * re, 1.06 * re
  end
  if not (from and to and from ~= to) then
    options.fail "crater.binding_curve needs both from and to, and they must differ"
  end
  local function solve(r, neighbour) return scf(dimer(r), method, options.merge(passed, { guess = neighbour })) end
  local points = bracket(solve, math.min(from, to), math.max(from, to), settings.points)
  local re, energy, stiffness = fit_minimum(points)
  local curve = { re = re, energy = energy, points = tables.rows(points, { "r", "energy" }) }
  curve.omega = math.sqrt(stiffness * (1 / masses[1] + 1 / masses[2]))
  curve.atoms_energy = separated_atoms(dimer(re), method, passed)
  curve.de = curve.atoms_energy - energy
  return setmetatable(curve, Curve)
end

return binding_curve
