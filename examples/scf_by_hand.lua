-- The self-consistency loop, written out from the primitives.
local crater = require "crater"

local water = crater.molecule { { "O", 0, 0, 0.22 }, { "H", 0, 1.44, -0.9 }, { "H", 0, -1.44, -0.9 } }
local model = crater.gaussian { xc = "pbe", basis = "def2-svp" }:setup(water)
local S, core = model:overlap(), model:kinetic() + model:external()
local F, mixer = core, crater.mixer { history = 8 }

for iteration = 1, 50 do
  local _, C = crater.linalg.eigh(F, S)
  local P = crater.linalg.density(C, { 2, 2, 2, 2, 2 })
  local J, hartree = model:coulomb(P)
  local V, xc = model:xc(P)
  F = core + J + V
  local residual = F:matmul(P):matmul(S) - S:matmul(P):matmul(F)
  print(iteration, P:dot(core) + hartree + xc + water:nuclear_repulsion())
  if residual:norm() < 1e-5 then break end
  F = mixer:mix(F, residual)
end
