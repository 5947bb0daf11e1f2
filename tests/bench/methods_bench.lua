-- The linear methods on the same six molecules, in VWN: the error beside the basis-set limit, and the time.
local crater = require "crater"

local MOLECULES = { "H2O", "NH3", "CO", "HCl", "CH3OH", "SO2" }
local METHODS = {
  crater.agb { basis = "minimal" },
  crater.agb { basis = "standard" },
  crater.agb { basis = "fine" },
  crater.gaussian { basis = "def2-svp" },
  crater.gaussian { basis = "def2-tzvp" },
  crater.gaussian { basis = "def2-qzvp" },
  crater.gaussian { pseudo = "kerker" },
  crater.lmto { basis = "standard" },
}

return function(bench)
  local limits = dofile(bench.folder .. "/../lua/limits.lua")
  bench.print("%-44s %18s %14s", table.concat(MOLECULES, ", "), "mean |mHa| an atom", "seconds in all")
  for _, method in ipairs(METHODS) do
    local errors, total = 0, 0
    for _, name in ipairs(MOLECULES) do
      local molecule = limits[name].molecule
      local seconds, result = bench.time(crater.scf, molecule, method)
      errors, total = errors + math.abs(result.energy - limits[name].vwn) / #molecule.atoms, total + seconds
    end
    -- A pseudopotential's total energy lacks the cores.
    local mean = method.pseudo and "" or ("%.2f"):format(1e3 * errors / #MOLECULES)
    bench.print("%-44s %18s %14.2f", method, mean, total)
  end
end
