-- crater williams_cohesion.lua [FOLDER]
-- Binding of metals and compounds beside Tables II and III of Williams, Kubler and Gelatt,
-- Phys. Rev. B 19, 6094 (1979). FOLDER receives the tables.
local common = require "williams.common"
local crater = require "crater"
local u, method, folder = crater.units, common.method, arg[1]

---@param eos crater.Eos
---@return number
local function wigner_seitz_radius(eos) return (3 * eos.volume / (4 * math.pi)) ^ (1 / 3) end

-- A row for each quantity, from its name, Crater's value, and the paper's columns.
---@param rows table[]
---@param name string
---@param headings string[]
---@param quantities table[]
local function add_rows(rows, name, headings, quantities)
  for _, quantity in ipairs(quantities) do
    local row = { crystal = name, quantity = quantity[1], crater = quantity[2] }
    for i, heading in ipairs(headings) do
      row[heading] = quantity[3][i] or nil
    end
    rows[#rows + 1] = row
  end
end

-- Measured, KKR and ASW: the Wigner-Seitz radius, the cohesive energy and the bulk modulus.
local TABLE_II = {
  { "Al", "fcc", 7.6, { 2.97, 2.97, 2.97 }, { 0.249, 0.285, 0.295 }, { 0.88, 0.80, 0.87 } },
  { "K", "bcc", 9.6, { 4.86, 4.65, 4.71 }, { 0.069, 0.066, 0.069 }, { 0.04, 0.04, 0.05 } },
  { "Cu", "fcc", 6.8, { 2.66, 2.64, 2.66 }, { 0.256, 0.304, 0.298 }, { 1.42, 1.55, 1.29 } },
  { "Mo", "bcc", 6.0, { 2.91, 2.90, 2.95 }, { 0.501, 0.498, 0.494 }, { 2.71, 2.51, 2.68 } },
}
local metals = {}
for _, metal in ipairs(TABLE_II) do
  local cohesion = crater.cohesive_energy(crater.bulk(metal[2], metal[1], metal[3]), method)
  add_rows(metals, metal[1], { "measured", "kkr", "paper" }, {
    { "r (bohr)", wigner_seitz_radius(cohesion.eos), metal[4] },
    { "E (Ry)", cohesion.energy / u.Ry, metal[5] },
    { "B (Mbar)", cohesion.eos.bulk_modulus / u.Mbar, metal[6] },
  })
end
common.print_table(
  "Table II: the Wigner-Seitz radius, the cohesive energy and the bulk modulus",
  {
    { "crystal", "%s" },
    { "quantity", "%s" },
    { "measured", "%g" },
    { "kkr", "%g" },
    { "paper", "%g" },
    { "crater", "%.3f" },
  },
  metals
)

local compounds = {}
---@param name string
---@param a number
---@param heat number
---@param eos crater.Eos
---@param paper table[]
local function add_compound(name, a, heat, eos, paper)
  add_rows(compounds, name, { "measured", "paper" }, {
    { "a (bohr)", a, paper[1] },
    { "-dH (eV)", -heat / u.eV, paper[2] },
    { "B (Mbar)", eos.bulk_modulus / u.Mbar, paper[3] },
  })
end

-- Sodium chloride is computed in the CsCl structure (footnote 63), and bound from free ions. The last hundredths of the
-- chloride ion's electron are not bound in this functional, so its energy is extrapolated by a parabola.
---@param symbol string
---@param charge number
---@return number
local function ion(symbol, charge) return crater.atom(symbol, { xc = "hl", charge = charge }).energy end
local ions = ion("Na", 1) + 3 * ion("Cl", -0.95) - 3 * ion("Cl", -0.9) + ion("Cl", -0.85)
local salt = crater.eos(crater.bulk("cscl", { "Na", "Cl" }, 6.4),
  method:with { radii = { Na = 0.94, Cl = 1 }, kmesh = 8 })
add_compound("NaCl", common.lattice_constant(salt, 4), (salt.energy - ions) / 2, salt,
  { { 10.7, 10.2 }, { 4.01, 4.05 }, { 0.26, 0.32 } })

-- The alloys' spheres have the proportions of the pure metals', which are taken as fcc and not magnetic.
for _, alloy in ipairs {
  { "Ni", "Al", { { 5.45, 5.44 }, { 0.61, 0.74 }, { false, 1.7 } } },
  { "Cu", "Zn", { { 5.58, 5.50 }, { 0.12, 0.14 }, { 1.2, 1.5 } } },
} do
  local pure, radii = {}, {}
  for i = 1, 2 do
    pure[i] = crater.eos(crater.bulk("fcc", alloy[i], 7.1), method)
    radii[alloy[i]] = wigner_seitz_radius(pure[i])
  end
  local heat = crater.formation(crater.bulk("cscl", { alloy[1], alloy[2] }, 5.5), pure, method:with { radii = radii })
  add_compound(heat.formula, common.lattice_constant(heat.compound, 1), heat.energy_per_atom, heat.compound, alloy[3])
end
common.print_table(
  "Table III: the lattice constant, the heat of formation for each atom, and the bulk modulus",
  { { "crystal", "%s" }, { "quantity", "%s" }, { "measured", "%g" }, { "paper", "%g" }, { "crater", "%.3f" } },
  compounds
)

if folder then
  crater.write_table(folder .. "/table2.json", metals)
  crater.write_table(folder .. "/table3.json", compounds)
end
