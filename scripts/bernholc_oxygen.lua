-- crater bernholc_oxygen.lua [FOLDER]
-- O2 in X-alpha beside Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984): Tables II and III, and in FOLDER Fig. 1.
local crater = require "crater"
local bases = require "bernholc.bases"
local u, folder = crater.units, arg[1]

-- The paper's potential comes from an excited atom, which binds a d shell.
local oxygen = crater.kerker("O", {
  xc = "xalpha",
  configuration = "2s2 2p3 3d1",
  radii = { core = 0.3, s = 0.68, p = 0.4, d = 0.4 },
})
local default = crater.gaussian { xc = "xalpha", pseudo = "kerker" }
local papers = default:with(bases.table_1):with { pseudo = { O = oxygen }, conserve_charge = true }
local methods = { papers, papers:with { xc_fit = false }, default:with { xc_fit = true }, default }

---@param name string
---@param paper number
---@param format string
---@param list table[]
---@param value fun(entry: table): number
local function row(name, paper, format, list, value)
  io.write(("%-22s" .. format):format(name, paper))
  for _, entry in ipairs(list) do
    io.write(format:format(value(entry)))
  end
  io.write "\n"
end

local unpolarised, curves = {}, {}
for i, method in ipairs(methods) do
  unpolarised[i] = crater.scf(crater.dimer("O", "O", 2.28, { multiplicity = 1 }), method, { occupations = "shared" })
  curves[i] = crater.binding_curve("O", "O", method, { from = 2.12, to = 2.44, points = 5, multiplicity = 3 })
end

print(("%32s%20s%20s"):format("", "Table I bases", "default bases"))
print(("%32s%10s%10s%10s%10s"):format("paper", "xc fit", "grid", "xc fit", "grid"))
print "Table II: levels at 2.28 bohr (eV)"
local LEVELS = { -- the paper numbers them with the core
  { "2sigma_g", 1, -31.72 },
  { "2sigma_u", 2, -18.75 },
  { "3sigma_g", 3, -12.50 },
  { "1pi_u", 4, -12.09 },
  { "1pi_g", 6, -5.09 },
}
for _, level in ipairs(LEVELS) do
  row(level[1], level[3], "%10.2f", unpolarised, function(result) return result.levels[level[2]].energy / u.eV end)
end
print "Table III: the triplet"
row("distance (bohr)", 2.24, "%10.3f", curves, function(curve) return curve.re end)
row("binding (eV)", 6.7, "%10.2f", curves, function(curve) return curve.de / u.eV end)
row("frequency (1/cm)", 1575, "%10.0f", curves, function(curve) return curve.omega / u.wavenumber end)
print "Eq. (36), which the paper holds below 0.05; it vanishes without the charge constraint"
row("fit correction (Ry)", 0.05, "%10.4f", unpolarised, function(result)
  return result.energies.fit_correction / u.Ry
end)

if folder then
  local contours = crater.range(0.1, 1.5, 0.1)
  local settings = {
    plane = "xz",
    margin = 2,
    contours = contours,
    title = "O2: valence pseudo-density, in steps of 0.1",
  }
  crater.plot.contour(folder .. "/fig1.png", unpolarised[1], settings)
end
