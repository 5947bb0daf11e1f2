-- The energy of H2 against its bond length, for two functionals: a table and a picture.
local crater = require "crater"
---@type fun(p: { r: number, xc: string }): { energy: number }
local function energy(p)
  return { energy = crater.scf(crater.dimer("H", "H", p.r), crater.gaussian { xc = p.xc }).energy }
end
local rows = crater.sweep { over = { r = crater.range(1.0, 2.6, 0.2), xc = { "vwn", "pbe" } }, run = energy }
print(rows)
crater.write_table("h2.csv", rows)
crater.plot.lines("h2.svg", rows, { x = "r", y = "energy", by = "xc", xunit = "angstrom", yunit = "eV" })
