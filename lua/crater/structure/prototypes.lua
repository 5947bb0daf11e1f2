-- The primitive cells of the common structure types, for a conventional lattice constant of 1.
-- A site is { species, fractional coordinates }. The third vector of hcp is scaled by c/a.
local CUBIC = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }
local FCC = { { 0, 0.5, 0.5 }, { 0.5, 0, 0.5 }, { 0.5, 0.5, 0 } }
local BCC = { { -0.5, 0.5, 0.5 }, { 0.5, -0.5, 0.5 }, { 0.5, 0.5, -0.5 } }
local HEXAGONAL = { { 1, 0, 0 }, { -0.5, math.sqrt(3) / 2, 0 }, { 0, 0, 1 } }
local ORIGIN = { 1, 0, 0, 0 }

return {
  sc = { lattice = CUBIC, ORIGIN },
  fcc = { lattice = FCC, ORIGIN },
  bcc = { lattice = BCC, ORIGIN },
  hcp = { lattice = HEXAGONAL, { 1, 1 / 3, 2 / 3, 0.25 }, { 1, 2 / 3, 1 / 3, 0.75 } },
  diamond = { lattice = FCC, ORIGIN, { 1, 0.25, 0.25, 0.25 } },
  rocksalt = { lattice = FCC, ORIGIN, { 2, 0.5, 0.5, 0.5 } },
  cscl = { lattice = CUBIC, ORIGIN, { 2, 0.5, 0.5, 0.5 } },
  zincblende = { lattice = FCC, ORIGIN, { 2, 0.25, 0.25, 0.25 } },
  fluorite = { lattice = FCC, ORIGIN, { 2, 0.25, 0.25, 0.25 }, { 2, 0.75, 0.75, 0.75 } },
}
