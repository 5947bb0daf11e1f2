-- crater williams_bands.lua [FOLDER]
-- Bands beside Williams, Kubler and Gelatt, Phys. Rev. B 19, 6094 (1979): the empty lattice (Fig. 3),
-- aluminium (Fig. 4) and copper (Table I). FOLDER receives the figures and the tables.
local common = require "williams.common"
local crater = require "crater"
local Ry, folder = crater.units.Ry, arg[1]

-- The lowest free-electron levels |k + G|^2 / 2.
---@param crystal crater.Structure
---@param k crater.Vector
---@param count integer
---@return number[]
local function free_levels(crystal, k, count)
  local b, levels = crystal:reciprocal(), {}
  for n = 0, 124 do
    local p, square = { k[1] + n % 5 - 2, k[2] + n // 5 % 5 - 2, k[3] + n // 25 - 2 }, 0
    for x = 1, 3 do
      square = square + (p[1] * b[1][x] + p[2] * b[2][x] + p[3] * b[3][x]) ^ 2
    end
    levels[n + 1] = square / 2
  end
  table.sort(levels)
  return table.move(levels, 1, count, 1, {})
end

local empty = crater.scf(crater.bulk("fcc", "X", 6.76), common.method:with { interacting = false, kmesh = 1 })
local corners, empty_rows = { G = { 0, 0, 0 }, X = { 0.5, 0, 0.5 }, L = { 0.5, 0.5, 0.5 }, W = { 0.5, 0.25, 0.75 } }, {}
for i, label in ipairs { "G", "X", "L", "W" } do
  local exact, found = free_levels(empty.structure, corners[label], 1)[1] / Ry, empty:eigenvalues(label)[1] / Ry
  empty_rows[i] = { point = label, exact = exact, crater = found, error_mRy = 1e3 * (found - exact) }
end
common.print_table(
  "Fig. 3: the lowest level of the empty fcc lattice, a = 6.76 bohr, in Ry",
  { { "point", "%s" }, { "exact", "%.4f" }, { "crater", "%.4f" }, { "error_mRy", "%.2f" } },
  empty_rows
)

local aluminium = crater.scf(crater.bulk("fcc", "Al", 7.6), common.method)
local free_width = (3 * math.pi ^ 2 * 3 / aluminium.structure:volume()) ^ (2 / 3) / 2
print(("\nFig. 4: aluminium's occupied bands are %.3f Ry wide; free electrons' would be %.3f"):format(
  (aluminium.fermi_level - aluminium:eigenvalues("G")[1]) / Ry, free_width / Ry))

-- KKR, and self-consistent ASW.
local TABLE_I = {
  { "G", { -0.064, 0.390, 0.390, 0.390, 0.451, 0.451 }, { -0.082, 0.389, 0.389, 0.389, 0.451, 0.451 } },
  { "X", { 0.241, 0.284, 0.494, 0.509, 0.509, 0.748 }, { 0.242, 0.285, 0.494, 0.509, 0.509, 0.742 } },
  { "L", { 0.242, 0.386, 0.386, 0.497, 0.497, 0.544 }, { 0.239, 0.384, 0.384, 0.497, 0.497, 0.537 } },
}
local copper, copper_rows = crater.scf(crater.bulk("fcc", "Cu", 6.76), common.method), {}
for _, point in ipairs(TABLE_I) do
  local levels = copper:eigenvalues(point[1])
  for n = 1, 6 do
    local level = (levels[n] - copper.fermi_level) / Ry + 0.628
    copper_rows[#copper_rows + 1] = {
      point = point[1],
      band = n,
      kkr = point[2][n],
      paper = point[3][n],
      crater = level,
    }
  end
end
common.print_table(
  "Table I: copper, a = 6.76 bohr, in Ry, with the Fermi level at 0.628",
  { { "point", "%s" }, { "band", "%d" }, { "kkr", "%.3f" }, { "paper", "%.3f" }, { "crater", "%.3f" } },
  copper_rows
)
if not folder then return end

local bands, rows = empty:bands("G X W L G K", { points = 90 }), {}
for i, k in ipairs(bands.k) do
  for n, exact in ipairs(free_levels(empty.structure, k, 6)) do
    rows[#rows + 1] = { k = bands.distances[i], exact = exact, ASW = bands.energies[1][i][n] }
  end
end
crater.plot.lines(folder .. "/fig3.png", rows, {
  x = "k", y = { "exact", "ASW" }, yunit = "Ry", style = "points", yrange = { -0.1, 2.5 }, key = "outside",
  xlabel = "distance along Γ X W L Γ K (1/bohr)", ylabel = "energy (Ry)", title = "The empty fcc lattice",
})
crater.plot.bands(folder .. "/fig4.png", aluminium, {
  path = "G X W L G K",
  unit = "Ry",
  title = "Aluminium, a = 7.60 bohr",
})
crater.write_table(folder .. "/fig3.json", empty_rows)
crater.write_table(folder .. "/table1.json", copper_rows)
