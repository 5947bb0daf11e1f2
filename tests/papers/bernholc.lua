-- Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984): the scripts' figures, and the default potentials.
local crater, support = require "crater", require "support"
local near, u = support.near, crater.units

-- A script's output. It must draw these pictures.
local function study(name, pictures)
  return support.with_folder(function(folder)
    local output, status = support.run(("%s scripts/%s.lua %s"):format(support.crater, name, folder))
    assert.equal(0, status)
    for picture in pictures:gmatch "%S+" do
      assert.is_true(#support.read(("%s/%s.png"):format(folder, picture)) > 5000)
    end
    return output
  end)
end

-- The numbers on the line that begins with a pattern.
local function numbers(output, start)
  local list = {}
  for word in output:match("\n *" .. start .. "([^\n]*)"):gmatch "%S+" do
    list[#list + 1] = tonumber(word)
  end
  return list
end

describe("Bernholc and Holzwarth", function()
  it("O2 has the all-electron levels and curve in every basis", function()
    local output = study("bernholc_oxygen", "fig1")
    -- From PySCF 2.14 with all electrons in uncontracted def2-QZVP, and the tolerance.
    for start, want in pairs {
      ["2sigma_g"] = { -31.575, 0.3 },
      ["2sigma_u"] = { -18.674, 0.2 },
      ["3sigma_g"] = { -12.450, 0.2 },
      ["1pi_u"] = { -12.090, 0.2 },
      ["1pi_g"] = { -5.105, 0.2 },
      distance = { 2.274, 0.023 },
      binding = { 7.087, 0.2 },
      frequency = { 1612, 50 },
      ["fit correction"] = { 0, 0.05 },
    } do
      local row = numbers(output, start)
      for column = 2, 5 do
        near(row[column], want[1], want[2], start)
      end
    end
  end)

  it("the anion has the paper's levels and bonds", function()
    local output = study("bernholc_anion", "fig3 fig4a fig4b fig4c fig4d fig4e fig5a fig5b fig6a fig6b fig6c")
    local printed = { 3, 5, 7, 9, 10, 14, 16, 19, 21, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37 }
    for _, level in ipairs(printed) do
      local paper, table_5, default = table.unpack(numbers(output, level .. " "))
      near(table_5, paper, 0.5, "level " .. level) -- the paper does not give its radii
      near(default, paper, 0.45, "level " .. level)
    end
    near(numbers(output, "29 ")[4], 0.68, 0.05, "molybdenum's share of the Mo-Mo bond")
    near(numbers(output, "31 ")[6], 0.91, 0.05, "the diatomics' share of the highest level")
  end)

  it("Cr2 and Mo2 break spin symmetry", function()
    local output = study("bernholc_dimers", "")
    local exact, chromium = numbers(output, "Cr2 +all"), numbers(output, "Cr2 +Kerker")
    near(chromium[1] / exact[1], 1, 0.015, "the distance")
    near(chromium[2], exact[2], 0.2, "the binding energy")
    for _, row in ipairs { exact, chromium, numbers(output, "Mo2") } do
      assert.is_true(row[5] > 3.5 and row[7] > 1)
    end
  end)

  for _, dimer in ipairs {
    { "N", "N", 2.07, 1 },
    { "C", "O", 2.13, 1 },
    { "O", "O", 2.27, 3 },
    { "H", "Cl", 2.44, 1 },
    { "S", "S", 3.58, 3 },
    { "Cu", "Cu", 4.12, 1 },
    { "Li", "F", 2.93, 1 },
    { "Ti", "O", 3.02, 3 },
    { "Ge", "O", 3.07, 1 },
    { "Ag", "Cl", 4.3, 1, heavy = true },
    { "Sn", "O", 3.46, 1, heavy = true },
    { "H", "I", 3.07, 1, heavy = true },
  } do
    local a, b, r, multiplicity = table.unpack(dimer)
    it(a .. b .. " has the all-electron curve", function()
      local scan = { from = 0.94 * r, to = 1.06 * r, points = 5, multiplicity = multiplicity }
      local all_electron = dimer.heavy and crater.agb { basis = "fine" } or crater.gaussian { basis = "def2-qzvp" }
      local want = crater.binding_curve(a, b, all_electron, scan)
      local got = crater.binding_curve(a, b, crater.gaussian { pseudo = "kerker" }, scan)
      print(("%s%s: distance %+.2f%%, binding %+.3f eV"):format(a, b, 100 * (got.re / want.re - 1),
        (got.de - want.de) / u.eV))
      near(got.re / want.re, 1, 0.01)
      near(got.de / u.eV, want.de / u.eV, 0.2)
    end)
  end

  for _, given in ipairs { { xc = "vwn", relativity = "none" }, { xc = "pbe", relativity = "scalar" } } do
    it("every default potential carries over to excited atoms, and its basis holds the atom: " .. given.xc, function()
      for z = 1, 86 do
        local potential = crater.kerker(z, given)
        for _, row in ipairs(potential:transferability()) do
          near(row.pseudo, row.all_electron, 2e-3, potential.symbol .. " " .. row.configuration)
        end
        local method = crater.gaussian { xc = given.xc, pseudo = { [potential.symbol] = potential }, grid = "coarse" }
        local model = method:setup(crater.molecule { { potential.symbol, 0, 0, 0 } })
        local _, energy = model:fock { { matrix = model:atomic_density(1) } }
        near(energy, potential:atom().energy, 2e-3 * potential.charge, "the energy of " .. potential.symbol)
      end
    end)
  end
end)
