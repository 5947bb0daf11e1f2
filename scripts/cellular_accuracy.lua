-- What the cellular method's spherical potentials cost: molecules beside agb, and simple metals beside asw.
local argparse, crater = require "argparse", require "crater"
local u = crater.units

local parser = argparse("crater cellular_accuracy.lua", "The cellular method beside agb and asw, in the VWN LDA.")
parser:argument("systems", "which to do; all by default"):args("*"):choices { "H2", "H2O", "Na", "Al" }
parser:option("--kmesh", "k-points along each reciprocal vector", "8"):convert(tonumber)
parser:option("--table", "a file for every number: .json or .csv")
local args = parser:parse()

---@param structure crater.Structure
---@return crater.Method[] methods, function measure
local function molecule(structure)
  return { crater.cellular {}, crater.agb { basis = "fine" } }, function(method)
    local result = crater.scf(structure, method)
    local x, y, z = table.unpack(result:dipole())
    local dipole = math.sqrt(x * x + y * y + z * z) / u.debye
    return {
      { "energy (hartree)", result.energy },
      { "HOMO (hartree)", result.homo.energy },
      { "dipole (debye)", dipole },
    }
  end
end

---@param lattice string
---@param symbol string
---@param a number
---@return crater.Method[] methods, function measure
local function metal(lattice, symbol, a)
  local crystal = crater.bulk(lattice, symbol, a)
  local methods = { crater.cellular { kmesh = args.kmesh }, crater.asw { kmesh = args.kmesh, relativity = "none" } }
  return methods, function(method)
    local result, state = crater.scf(crystal, method), crater.eos(crystal, method)
    return {
      { "energy (hartree)", result.energy },
      { "occupied width (eV)", (result.fermi_level - result:eigenvalues("G")[1]) / u.eV },
      { "lattice constant (bohr)", a * (state.volume / crystal:volume()) ^ (1 / 3) },
      { "bulk modulus (GPa)", state.bulk_modulus / u.GPa },
    }
  end
end

local SYSTEMS = {
  H2 = function() return molecule(crater.dimer("H", "H", 1.4)) end,
  H2O = function()
    return molecule(crater.molecule { { "O", 0, 0, 0 }, { "H", 0, 1.431, 1.108 }, { "H", 0, -1.431, 1.108 } })
  end,
  Na = function() return metal("bcc", "Na", 7.7) end,
  Al = function() return metal("fcc", "Al", 7.55) end,
}

local rows = {}
print "system quantity                     cellular    agb or asw"
for _, name in ipairs(#args.systems > 0 and args.systems or { "H2", "H2O", "Na", "Al" }) do
  local methods, measure = SYSTEMS[name]()
  local ours, theirs = measure(methods[1]), measure(methods[2])
  for i, entry in ipairs(ours) do
    rows[#rows + 1] = { system = name, quantity = entry[1], cellular = entry[2], other = theirs[i][2] }
    print(("%-6s %-23s %13.5f %13.5f"):format(name, entry[1], entry[2], theirs[i][2]))
  end
end
if args.table then crater.write_table(args.table, rows) end
