-- Analysis routines of one's own are functions in modules beside the script.
local bond_order = require "bond_order"
local crater = require "crater"
local fukui = require "fukui"

local formaldehyde = crater.molecule {
  { "C", 0, 0, 0 },
  { "O", 0, 0, 2.28 },
  { "H", 0, 1.79, -1.12 },
  { "H", 0, -1.79, -1.12 },
}
local result = crater.scf(formaldehyde, crater.gaussian { xc = "pbe" })

print(("bond orders: C=O %.2f, C-H %.2f"):format(bond_order(result, 1, 2), bond_order(result, 1, 3)))
for atom, share in ipairs(fukui(result)) do
  print(("%s gives up %.2f of an electron"):format(formaldehyde.atoms[atom].symbol, share))
end
