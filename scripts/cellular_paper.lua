-- The study of H2+ in Ferreira and Leite, Phys. Rev. A 18, 335 (1978), and the empty lattice. Energies in rydbergs.
local argparse, crater = require "argparse", require "crater"
local Ry = crater.units.Ry

local parser = argparse("crater cellular_paper.lua",
  "Ferreira and Leite's tables and figure, beside the printed values.")
parser:argument("parts", "what to do; all by default"):args("*"):choices { "tables", "curve", "cells", "lattice" }
parser:option("--figure", "where to draw the cells of Fig. 3")
parser:option("--plot", "where to draw the H2+ curve")
parser:option("--table", "a file for every number: .json or .csv")
local args = parser:parse()

-- Points, then for lmax = 1, 2, ... minus the level (Table I) and its criterion (Table II).
local TABLES_I_II = {
  { 1, { 2.12788 }, { -0.21920 } },
  { 2, { 2.10705 }, { -0.35569 } },
  { 3, { 2.09612, 2.16939 }, { -0.36245, -0.06777 } },
  { 4, { 2.09279, 2.16140 }, { -0.36509, -0.07643 } },
  { 5, { 2.09142, 2.15803, 2.15923, 2.18275 }, { -0.36662, -0.08091, -0.06601, 0.00880 } },
  { 7, { 2.09031, 2.15523, 2.16075, 2.17621 }, { -0.36810, -0.08490, -0.04276, 0.00134 } },
  { 9, { 2.08987, 2.15411, 2.16214, 2.17419, 2.21434 }, { -0.36874, -0.08663, -0.03118, -0.00060, 0.25710 } },
  { 12, { 2.08958, 2.15337, 2.16327, 2.17302, 2.18234 }, { -0.36919, -0.08781, -0.02285, -0.00158, 0.08931 } },
  { 15, { 2.08944, 2.15304, 2.16385, 2.17252, 2.17280 }, { -0.36951, -0.08853, -0.01891, -0.00195, 0.03114 } },
  { 20, { 2.08934, 2.15277, 2.16432, 2.17215, 2.17215 }, { -0.36968, -0.08879, -0.01580, -0.00221, 0.00257 } },
}

-- Minus the printed cellular levels, then the exact ones. The paper misprints the exact 1 sigma_u as 1.35507.
local TABLE_III = {
  { "sigma_g", { 2.17215, 0.71108, 0.46451, 0.35128 }, { 2.20525, 0.72173, 0.47155, 0.35536 } },
  { "pi_g", { 0.45600 }, { 0.45340 } },
  { "sigma_u", { 1.41200, 0.50483, 0.27204, 0.25017 }, { 1.33507, 0.51083, 0.27463, 0.25329 } },
  { "pi_u", { 0.90525 }, { 0.85755 } },
}

local paper = crater.cellular {
  cells = "paper",
  net = "midpoint",
  penalty = 0,
  interacting = false,
  lmax = 4,
  points = 20,
}
local rows, parts = {}, {}

---@param r number
---@return crater.Structure
local function ion(r) return crater.dimer("H", "H", r, { charge = 1 }) end

---@param part string
---@param what string
---@param value number
---@param printed number
---@return number
local function keep(part, what, value, printed)
  rows[#rows + 1] = { part = part, what = what, value = value, reference = printed }
  return value
end

---@param model crater.CellularModel
---@param irrep string
---@param from number
---@param to number
---@return crater.CellRoot[]
local function levels_of(model, irrep, from, to)
  local levels = {}
  for _, root in ipairs(model:roots(model:guess(), { from = from * Ry, to = to * Ry, irrep = irrep })) do
    if root.kind == "level" then levels[#levels + 1] = root end
  end
  return levels
end

local function convergence_tables()
  local lines = { {}, {} }
  for i, entry in ipairs(TABLES_I_II) do
    local points, energies, criteria = table.unpack(entry)
    lines[1][i], lines[2][i] = ("%6d"):format(points), ("%6d"):format(points)
    for lmax, energy in ipairs(energies) do
      local level = levels_of(paper:with { lmax = lmax, points = points }:setup(ion(2)), "sigma_g", -2.3, -2.05)[1]
      local what = ("lmax %d, points %d"):format(lmax, points)
      lines[1][i] = lines[1][i] .. ("  %8.5f (%8.5f)"):format(keep("I", what, level.energy / Ry, -energy), -energy)
      lines[2][i] = lines[2][i] .. ("  %8.5f (%8.5f)"):format(keep("II", what, level.criterion, criteria[lmax]),
        criteria[lmax])
    end
  end
  local head = "points" .. ("  lmax %-14d"):rep(5):format(1, 2, 3, 4, 5):gsub(" +$", "")
  print(("Table I: the 1 sigma_g level (printed value)\n%s\n%s\n"):format(head, table.concat(lines[1], "\n")))
  print(("Table II: its criterion C (printed value)\n%s\n%s\n"):format(head, table.concat(lines[2], "\n")))
end

function parts.tables()
  convergence_tables()
  print "Table III: the spectrum at lmax 4 and 20 points"
  print "level        Crater   printed     exact         C  in atomic cells"
  local model = paper:setup(ion(2))
  for _, entry in ipairs(TABLE_III) do
    local irrep, printed, exact = table.unpack(entry)
    local levels = levels_of(model, irrep, -printed[1] - 0.1, -0.97 * printed[#printed])
    for n, value in ipairs(printed) do
      local level, label = levels[n], n .. irrep
      local numbers = { keep("III", label, level.energy / Ry, -value), -value, -exact[n], level.criterion }
      numbers[5] = level.probabilities[1] + level.probabilities[2]
      print(("%-9s %9.5f %9.5f %9.5f %9.4f %9.6f"):format(label, table.unpack(numbers)))
    end
  end
end

function parts.curve()
  local function energy(r) return levels_of(paper:setup(ion(r)), "sigma_g", -4, -1.2)[1].energy + 1 / r end
  local curve = {}
  print "The H2+ curve\n     R    energy"
  for i, r in ipairs(crater.range(1.2, 3.6, 0.2)) do
    curve[i] = { r = r, energy = energy(r) }
    print(("%6.2f %9.5f"):format(r, curve[i].energy / Ry))
  end
  local bond, least = crater.minimize(energy, 1.9, { from = 1.7, to = 2.1, tolerance = 1e-4 })
  print(("Bond length %.3f bohr (printed 2.0), energy %.5f"):format(keep("curve", "bond length", bond, 2.0),
    least / Ry))
  if args.plot then
    crater.plot.lines(args.plot, curve, { x = "r", y = "energy", xlabel = "R (bohr)", yunit = "Ry" })
  end
end

function parts.cells()
  local cells = crater.cells(ion(2))
  local outer, sphere = cells.cells[3], cells.cells[2].sphere
  local x, y, z = table.unpack(outer.center)
  local rho, apex = cells.cells[2].planes[1].outline.rim.radius, sphere.center[3] - z + sphere.radius
  print(cells)
  print(("Fig. 3: rho = %.7f a (printed 2.18), x = %.7f a (printed 2.31)"):format(keep("cells", "rho", rho, 2.18),
    keep("cells", "x", apex, 2.31)))
  if not args.figure then return end
  local plane = { outer.center, { x, y, z + 1 }, { x + 1, y, z } }
  crater.plot.cells(args.figure, cells, { plane = plane, marks = { P = { x + rho, y, z }, X = { x, y, z + apex } } })
end

---|k + G|^2 below `top` in an fcc lattice, in units of (2 pi / a)^2, for k in fractions of the reciprocal vectors.
---@param k crater.Vector
---@param top number
---@return number[]
local function free_levels(k, top)
  local levels = {}
  for n = 0, 7 ^ 3 - 1 do
    local a, b, c = k[1] + n % 7 - 3, k[2] + n // 7 % 7 - 3, k[3] + n // 49 - 3
    local square = (b + c - a) ^ 2 + (a + c - b) ^ 2 + (a + b - c) ^ 2
    if square < top then levels[#levels + 1] = square end
  end
  table.sort(levels)
  return levels
end

function parts.lattice()
  local a = 6.76
  local unit, model =
    0.5 * (2 * math.pi / a) ^ 2, crater.cellular { interacting = false, lmax = 8 }:setup(crater.bulk("fcc", "X", a))
  print "The empty fcc lattice at lmax 8, below 3.3 (2 pi / a)^2\n  k  levels   exact  largest error"
  local points = {
    G = { 0, 0, 0 },
    L = { 0.5, 0.5, 0.5 },
    W = { 0.5, 0.25, 0.75 },
    X = { 0.5, 0, 0.5 },
    k = { 0.325, 0.25, 0.175 },
  }
  for _, name in ipairs { "G", "X", "L", "W", "k" } do
    local exact, worst = free_levels(points[name], 3.3), 0
    local roots = model:roots(model:guess(), { from = -0.1, to = 3.3 * unit, k = points[name] })
    for i, root in ipairs(roots) do
      worst = math.max(worst, math.abs(root.energy / unit - (exact[i] or 0)))
    end
    print(("%3s %7d %7d %14.1e"):format(name, keep("count", name, #roots, #exact), #exact,
      keep("lattice", name, worst, 0)))
  end
end

for i, part in ipairs(#args.parts > 0 and args.parts or { "tables", "curve", "cells", "lattice" }) do
  if i > 1 then print() end
  parts[part]()
end
if args.table then crater.write_table(args.table, rows) end
