-- Painter and Averill (1983), through the script.
local crater, support = require "crater", require "support"
local near, eV = support.near, crater.units.eV

---Crater's values by functional and quantity, and the rows. The figures must be there too.
local function study(symbol, orbitals)
  return support.with_folder(function(folder)
    local command = "%s scripts/painter_dimer.lua %s --table %s/rows.json --figures %s"
    local output, status = support.run(command:format(support.crater, symbol, folder, folder))
    io.write(output)
    assert.equal(0, status)
    for figure = 1, 4 do
      assert.matches("<svg", support.read(("%s/fig%d.svg"):format(folder, figure)))
    end
    for label in orbitals:gmatch "%S+" do
      assert.matches("<svg", support.read(("%s/fig5-8_%s.svg"):format(folder, label)))
    end
    local rows, values = crater.json.decode(support.read(folder .. "/rows.json")), { xalpha = {}, vwn = {}, gl = {} }
    for _, row in ipairs(rows) do
      values[row.xc][row.quantity] = row.crater
    end
    return values, rows
  end)
end

---Table II: each larger basis binds more, and the last nearly as much as the fine tier.
local function check_convergence(values, within)
  local previous = math.huge
  for _, added in ipairs { "", " s", " s s'", " s s' p", " s s' p p'", " s s' p p' d'", " s s' p p' d d' f" } do
    assert.is_true(values["B" .. added] < previous, added)
    previous = values["B" .. added]
  end
  near(previous + values.de, within / 2, within / 2, "the last basis")
end

---The VWN curve and the ionisation of the atom, by routes that use no Gaussians.
local function check_by_other_methods(symbol, values, cation)
  local atom = crater.atom(symbol, { spin = "polarized" })
  local ion = crater.atom(symbol, { spin = "polarized", configuration = cation })
  local function binding(r)
    return (2 * atom.energy - crater.scf(crater.dimer(symbol, symbol, r), crater.lmto {}).energy) / eV
  end
  local shorter, at, longer = binding(values.re - 0.05), binding(values.re), binding(values.re + 0.05)
  near(at, values.de, 0.06, "de") -- lmto has no g tails, and lies 1.5 mHa higher for Mo2
  near(0.05 * (longer - shorter) / (2 * (2 * at - longer - shorter)), 0, 0.01, "the shift of re")
  near((ion.energy - atom.energy) / eV, values["first ionisation"], 0.01, "the ionisation")
end

describe("Painter and Averill", function()
  it("Cu2: Tables I to V and Figs. 1 to 8", function()
    local values, rows = study("Cu", "6sigma_g 3pi_u 3pi_g 1delta_g 1delta_u 7sigma_g 6sigma_u")
    -- PySCF 2.14 in uncontracted def2-QZVP: X-alpha, VWN and the tolerance.
    for quantity, want in pairs {
      re = { 4.145, 4.118, 0.01 },
      de = { 2.108, 2.607, 0.02 },
      omega = { 275, 285, 3 },
      ["first ionisation"] = { 7.766, 8.385, 0.015 },
      ["second ionisation"] = { 20.658, 21.594, 0.015 },
      ["sigma_g hole"] = { 7.574, 8.494, 0.015 },
      ["sigma_u hole"] = { 8.439, 9.325, 0.02 },
      ["sigma_g to sigma_u"] = { 2.030, 2.233, 0.015 },
    } do
      near(values.xalpha[quantity], want[1], want[3], quantity)
      near(values.vwn[quantity], want[2], want[3], quantity)
    end
    for _, row in ipairs(rows) do
      if row.table ~= "II" and row.quantity ~= "omega" then near(row.crater, row.paper, 0.12, row.quantity) end
    end
    check_convergence(values.xalpha, 0.1)
  end)

  it("Mo2", function()
    local values = study("Mo", "9sigma_g 10sigma_g 5pi_u 2delta_g")
    check_convergence(values.xalpha, 0.8) -- a sextuple bond needs more than one f function
    check_by_other_methods("Mo", values.vwn, "[Kr] 4d5")
  end)

  it("Ag2", function()
    local values = study("Ag", "9sigma_g 5pi_u 5pi_g 2delta_g 2delta_u 10sigma_g 9sigma_u")
    check_convergence(values.xalpha, 0.1)
    check_by_other_methods("Ag", values.vwn, "[Kr] 4d10")
  end)
end)
