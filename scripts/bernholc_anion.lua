-- crater bernholc_anion.lua [FOLDER]
-- Mo2O2S2(S2)2(2-) beside Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984), Section VI; in FOLDER, Figs. 3 to 6.
local crater = require "crater"
local anion, bases = require "bernholc.anion", require "bernholc.bases"
local eV, folder = crater.units.eV, arg[1]

-- 62 valence electrons repel as 60 would, which stands in for the crystal around the anion.
local pseudo = { Mo = crater.kerker("Mo", { valence = "5s 4d", relativity = "scalar" }), default = "kerker" }
local method = crater.gaussian { xc = "vwn", pseudo = pseudo, repulsion_scale = 60 / 62 }
local with_table_5 = crater.scf(anion, method:with(bases.table_5):with { conserve_charge = true }, { tolerance = 1e-6 })
local result = crater.scf(anion, method, { tolerance = 1e-6 })

local GROUPS = { { name = "Mo", 1, 2 }, { name = "S", 3, 4 }, { name = "S2", 5, 6, 7, 8 }, { name = "O", 9, 10 } }

-- The levels that the paper's text gives, by their place in the order: the energy in eV, and the character.
local PAPER = {
  [1] = { -25.3, "O s" },
  [3] = { -21.0, "S2 s, bonding" },
  [5] = { -18.1, "bridging S s" },
  [7] = { -16.1, "S2 s, antibonding" },
  [9] = { -11.74, "Mo-O pi" },
  [10] = { -11.27, "Mo-O sigma" },
  [14] = { -10.83, "S2-Mo bond" },
  [16] = { -10.71, "S2-Mo bond" },
  [19] = { -9.97, "bridging S-Mo bond" },
  [21] = { -9.16, "S2-Mo bond" },
  [23] = { -9.02, "bridging S-Mo bond" },
  [24] = { -8.59, "S2-Mo bond" },
  [25] = { -8.31, "S2 pi* bond to Mo" },
  [26] = { -7.8, "bridging S sigma*" },
  [27] = { -7.7, "bridging S pi" },
  [28] = { -6.88, "bridging S pi*" },
  [29] = { -6.76, "Mo-Mo bond" },
  [30] = { -5.8, "S2 pi*" },
  [31] = { -5.8, "S2 pi*, highest occupied" },
  [32] = { -3.8, "Mo-O pi*, lowest empty" },
  [33] = { -3.8, "Mo-O pi*" },
  [34] = { -3.77, "Mo-Mo antibonding" },
  [35] = { -3.5, "Mo-S2 antibonding" },
  [36] = { -3.15, "Mo-Mo antibonding" },
  [37] = { -3.1, "Mo-S2 antibonding" },
}

print "Levels in eV, and with the default bases their Mulliken shares"
print "level   paper  Table V  default  label     Mo     S    S2     O"
local shares = result:mulliken().levels
for i = 1, 37 do
  local level, paper = result.levels[i], PAPER[i] and ("%.2f"):format(PAPER[i][1]) or "-"
  io.write(("%5d %7s %8.2f %8.2f %6s "):format(i, paper, with_table_5.levels[i].energy / eV, level.energy / eV,
    level.label))
  for _, group in ipairs(GROUPS) do
    local share = 0
    for _, atom in ipairs(group) do
      share = share + shares[i][atom]
    end
    io.write(("%6.2f"):format(share))
  end
  print("  " .. (PAPER[i] and PAPER[i][2] or ""))
end
if not folder then return end

local PLANES = { oxo = { 1, 2, 9 }, diatomic = { 5, 6, 1 }, bridge = { 3, 4, 1 }, metals = "xy" }
do -- through S3 and S4, at right angles to their plane with Mo1
  local mo, s3, s4 = anion.atoms[1].position, anion.atoms[5].position, anion.atoms[6].position
  PLANES.across = { 5, 6, { s3[1] - (s3[3] - mo[3]), (s3[2] + s4[2]) / 2, s3[3] + (s3[1] - mo[1]) } }
end

local MAPS = {
  { "fig4a", 9, "oxo", "Mo-O pi bond" },
  { "fig4b", 10, "oxo", "Mo-O sigma bond" },
  { "fig4c", 14, "diatomic", "S2-Mo bond" },
  { "fig4d", 25, "diatomic", "S2 pi* bond to Mo" },
  { "fig4e", 19, "bridge", "S-Mo bond" },
  { "fig5a", 31, "across", "S2 pi*" },
  { "fig5b", 29, "metals", "Mo-Mo bond" },
  { "fig6a", 33, "oxo", "Mo-O pi*" },
  { "fig6b", 34, "metals", "Mo-Mo antibonding" },
  { "fig6c", 35, "diatomic", "S2-Mo antibonding" },
}

crater.plot.populations(folder .. "/fig3.png", result, { groups = GROUPS, yrange = { -12.5, -2.5 } })
for _, map in ipairs(MAPS) do
  local name, index, plane, character = table.unpack(map)
  local title = ("%s: level %d, %.2f eV"):format(character, index, result.levels[index].energy / eV)
  crater.plot.contour(("%s/%s.png"):format(folder, name), result, {
    orbital = index,
    plane = PLANES[plane],
    title = title,
  })
end
