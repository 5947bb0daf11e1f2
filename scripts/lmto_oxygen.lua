-- The bond of O2 in localized muffin-tin orbitals: Harris and Painter (1980), Sec. VI.
local argparse = require "argparse"
local crater = require "crater"
local u = crater.units

local parser = argparse("crater lmto_oxygen.lua", "The bond of O2 in the paper's s,p basis and in the standard one.")
parser:option("--xc", "the functional", "gl")
parser:option("--table", "a .csv, .tsv or .json file for the constants")
local args = parser:parse()

local rows = {}
print "basis     Re (bohr)   De (eV)  omega (1/cm)"
for i, case in ipairs { { "paper", 2.35, 2.75 }, { "standard", 2.12, 2.44 } } do
  local basis, from, to = table.unpack(case)
  local method = crater.lmto { xc = args.xc, basis = basis }
  local curve = crater.binding_curve("O", "O", method, { from = from, to = to, points = 5, multiplicity = 3 })
  rows[i] = { basis = basis, re = curve.re, de = curve.de, omega = curve.omega }
  print(("%-9s %9.3f %9.3f %13.0f"):format(basis, curve.re, curve.de / u.eV, curve.omega / u.wavenumber))
end
if args.table then crater.write_table(args.table, rows) end
