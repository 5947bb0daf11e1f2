-- Augmented Gaussians in PBE: time against error beside PySCF's def2 sets.
local crater = require "crater"

local TIERS, DEF2 = { "standard", "fine" }, { "def2-svp", "def2-tzvp", "def2-tzvpp", "def2-qzvp" }

---A new method, so that its elements are built within the time.
local function solve(molecule, tier) return crater.scf(molecule, crater.agb { xc = "pbe", basis = tier }) end

---Prints a row for each basis, and returns the standard tier's time. Without a limit, the fine tier stands in.
local function compare(bench, name, molecule, limit)
  local rows = {}
  for i, tier in ipairs(TIERS) do
    local seconds, result = bench.time(solve, molecule, tier)
    local functions = result.method:setup(molecule).basis.size
    rows[i] = { name = "agb " .. tier, seconds = seconds, energy = result.energy, functions = functions }
  end
  local standard, rival = rows[1], nil
  for _, basis in ipairs(DEF2) do
    local peer = bench.pyscf(molecule, { basis = basis, xc = "pbe" })
    assert(peer.converged, "PySCF did not converge")
    peer.name, rows[#rows + 1] = "PySCF " .. basis, peer
    rival = rival or (peer.energy <= standard.energy or basis == DEF2[#DEF2]) and peer
  end
  for _, row in ipairs(rows) do
    local error = 1e3 * (row.energy - (limit or rows[2].energy)) / #molecule.atoms
    bench.print("%-9s %-17s %9d %8.2f %10.2f", name, row.name, row.functions, row.seconds, error)
  end
  bench.at_least(("%s, %s over standard"):format(name, rival.name), rival.seconds / standard.seconds, 5)
  return standard.seconds
end

return function(bench)
  local limits, benzene = dofile(bench.folder .. "/../lua/limits.lua"), bench.molecule "benzene"
  bench.print("Errors are in mHa for each atom: above the multiwavelet limit, and for benzene above the fine tier.")
  bench.print("%-27s %9s %8s %10s", "", "functions", "seconds", "error")
  for _, name in ipairs { "HCONH2", "SO2" } do
    compare(bench, name, limits[name].molecule, limits[name].pbe)
  end
  local seconds = compare(bench, "benzene", benzene)
  local plain = bench.time(crater.scf, benzene, crater.gaussian { xc = "pbe", basis = "def2-tzvp" })
  bench.at_most("benzene, standard over Crater's def2-TZVP", seconds / plain, 2)
end
