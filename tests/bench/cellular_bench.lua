-- The three tables of Ferreira and Leite, and self-consistent sodium beside asw and Elk.
local crater = require "crater"

---@param bench table
return function(bench)
  local script = ("'%s' '%s/../../scripts/cellular_paper.lua' tables"):format(bench.crater, bench.folder)
  bench.at_most("seconds for Tables I, II and III, the whole process", bench.time(bench.shell, script), 5)

  local sodium, points = crater.bulk("bcc", "Na", 7.9), 12
  local seconds, result = bench.time(crater.scf, sodium, crater.cellular { xc = "pbe", kmesh = points })
  local asw_seconds, asw = bench.time(crater.scf, sodium,
    crater.asw { xc = "pbe", kmesh = points, relativity = "none" })
  local elk = dofile(bench.folder .. "/elk.lua").run(bench, sodium, points)
  bench.print("bcc Na, PBE, %d^3 k-points:", points)
  bench.print("  cellular %6.2f s, %2d iterations, %.5f hartree", seconds, result.iterations, result.energy)
  bench.print("  asw      %6.2f s, %2d iterations, %.5f hartree", asw_seconds, asw.iterations, asw.energy)
  bench.print("  Elk      %6.2f s, %2d iterations (with relativity)", elk.seconds, elk.iterations)
  bench.print("  cellular takes %.1f times asw's time and %.2f times Elk's",
    seconds / asw_seconds, seconds / elk.seconds)
end
