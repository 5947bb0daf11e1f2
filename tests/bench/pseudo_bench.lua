-- Mo2O2S2(S2)2(2-) with the default potentials and bases, which are made within the time, beside PySCF in def2-SVP
-- with its core potential. Both keep molybdenum's 4s and 4p shells.
local crater = require "crater"

return function(bench)
  local anion = dofile(bench.folder .. "/../../scripts/bernholc/anion.lua")
  local seconds, result = bench.time(crater.scf, anion, crater.gaussian { xc = "vwn", pseudo = "kerker" })
  local peer = bench.pyscf(anion, { basis = "def2-svp", ecp = { Mo = "def2-svp" }, xc = "lda_x,lda_c_vwn" })
  assert(peer.converged, "PySCF did not converge")
  bench.print("Crater %6.2f s, %d functions, %d iterations", seconds, #result.levels, result.iterations)
  bench.print("PySCF  %6.2f s, %d functions, %d iterations", peer.seconds, peer.functions, peer.iterations)
  bench.at_most("the anion's time over PySCF's", seconds / peer.seconds, 0.5)
end
