-- crater lattice_constants.lua [FOLDER]
-- PBE lattice constants from crater.asw, with its defaults, beside all-electron full-potential ones.
-- FOLDER receives the table.
-- The references are the mean of FLEUR and WIEN2k in Bosoni et al., Nat. Rev. Phys. 6, 45 (2024), and for the
-- magnets WIEN2k in the Delta project (Lejaeghere et al.), as ASE lists it.
local common = require "williams.common"
local crater = require "crater"
local u, folder = crater.units, arg[1]

-- The element, its lattice, the lattice constant in angstrom, the bulk modulus in GPa, and a moment to start from.
local REFERENCES = {
  { "Li", "bcc", 3.4351, 13.89 },
  { "Na", "bcc", 4.1989, 7.75 },
  { "Al", "fcc", 4.0409, 77.51 },
  { "Ca", "fcc", 5.5263, 17.37 },
  { "V", "bcc", 2.9971, 181.97 },
  { "Fe", "bcc", 2.8309, 197.65, 2.3 },
  { "Ni", "fcc", 3.5183, 200.37, 0.6 },
  { "Cu", "fcc", 3.6294, 140.99 },
  { "Mo", "bcc", 3.1610, 259.21 },
  { "Pd", "fcc", 3.9430, 168.03 },
  { "W", "bcc", 3.1844, 301.53 },
  { "Pt", "fcc", 3.9711, 247.45 },
  { "Au", "fcc", 4.1585, 139.55 },
  { "C", "diamond", 3.5717, 433.42 },
  { "Si", "diamond", 5.4699, 88.51 },
}

local rows, sum, sum_with_f, metals = {}, 0, 0, 0
for i, reference in ipairs(REFERENCES) do
  local symbol, lattice, a, modulus, moment = table.unpack(reference)
  local crystal = crater.bulk(lattice, symbol, a * u.angstrom, { moment = moment })
  local function deviation(eos) return 100 * ((eos.volume / crystal:volume()) ^ (1 / 3) - 1) end
  local eos = crater.eos(crystal, crater.asw { xc = "pbe" })
  local row = { element = symbol, lattice = lattice, a_reference = a, error = deviation(eos), B_reference = modulus }
  rows[i], row.a, row.B = row, a * (1 + row.error / 100), eos.bulk_modulus / u.GPa
  if lattice ~= "diamond" then
    row.error_with_f = deviation(crater.eos(crystal, crater.asw { xc = "pbe", lmax = 3 }))
    sum, sum_with_f, metals = sum + math.abs(row.error), sum_with_f + math.abs(row.error_with_f), metals + 1
  end
end

common.print_table("Lattice constants in angstrom, their errors in per cent, and bulk moduli in GPa", {
  { "element", "%s" }, { "lattice", "%s" }, { "a_reference", "%.3f" }, { "a", "%.3f" }, { "error", "%+.2f" },
  { "error_with_f", "%+.2f" }, { "B_reference", "%.0f" }, { "B", "%.0f" },
}, rows)
print(("mean error of the metals: %.2f%%, and %.2f%% with lmax = 3"):format(sum / metals, sum_with_f / metals))
if folder then crater.write_table(folder .. "/lattice_constants.json", rows) end
