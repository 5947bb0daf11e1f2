-- crater bernholc_dimers.lua
-- Antiferromagnetic Cr2 and Mo2, the first use of the method of Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984).
-- Each atom starts with its six spins aligned, against the other's. Molybdenum's potential is scalar-relativistic.
local crater = require "crater"
local u = crater.units

local kerker = crater.gaussian { xc = "vwn", pseudo = "kerker" }
local CASES = {
  { "Cr", "all-electron", crater.gaussian { xc = "vwn", basis = "def2-qzvp" }, 3.0 },
  { "Cr", "Kerker", kerker, 3.0 },
  { "Mo", "Kerker", kerker:with { pseudo = { Mo = { relativity = "scalar" } } }, 3.4 },
}

print "The moment on one atom, and the gain over equal spin densities, are at the minimum and 30% beyond it."
print "dimer  potential     Re (A)  De (eV)  omega (1/cm)      moment       gain (eV)"
for _, case in ipairs(CASES) do
  local symbol, name, method, from = table.unpack(case)
  local scan = { from = from, to = from + 0.4, points = 5, moments = { 6, -6 }, stability = false }
  local curve, moments, gains = crater.binding_curve(symbol, symbol, method, scan), {}, {}
  for i, stretch in ipairs { 1, 1.3 } do
    local dimer = crater.dimer(symbol, symbol, stretch * curve.re)
    local broken = crater.scf(dimer:with { moments = scan.moments }, method, { stability = false })
    moments[i] = math.abs(broken:mulliken().moments[1])
    gains[i] = (crater.scf(dimer, method, { spin = "restricted", stability = false }).energy - broken.energy) / u.eV
  end
  io.write(("%-6s %-12s %7.3f %8.2f"):format(symbol .. "2", name, curve.re / u.angstrom, curve.de / u.eV))
  print(("%14.0f %7.2f %7.2f %7.2f %7.2f"):format(curve.omega / u.wavenumber, moments[1], moments[2], gains[1],
    gains[2]))
end
