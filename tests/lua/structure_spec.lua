local crater, support = require "crater", require "support"
local near, raises = support.near, support.raises

describe("a structure", function()
  local water = crater.molecule { { "O", 0, 0, 0 }, { "h", 2, 0, 0 }, { 1, 0, 1.5, 0 } }

  it("knows its atoms and measures", function()
    assert.same({ "H", 1, 0, 1, 10 }, {
      water.atoms[2].symbol, water.atoms[3].z, water.charge, water.multiplicity, water:electrons(),
    })
    near(water:nuclear_repulsion(), 8 / 2 + 8 / 1.5 + 1 / 2.5, 1e-14)
    near(water:distance(2, 3), 2.5, 1e-15)
    near(water:angle(2, 1, 3), math.pi / 2, 1e-15)
    -- Seen along +z, turning from x to y is clockwise, which IUPAC counts as positive.
    local twisted = crater.molecule { { "H", 1, 0, 0 }, { "O", 0, 0, 0 }, { "O", 0, 0, 2 }, { "H", 0.5, 0.5, 3 } }
    near(twisted:dihedral(1, 2, 3, 4), math.pi / 4, 1e-15)
    local radical = crater.molecule { { "Cl", 0, 0, 0 }, { "H", 3, 0, 0 }, { "C", 0, 3, 0 }, { "H", 0, 0, 3 } }
    assert.equal("CH2Cl", radical:formula())
    assert.matches("molecule H2O, charge 0", tostring(water))
  end)

  it("never changes, even through its inputs", function()
    raises("with", function() water.charge = 1 end)
    raises("with", function() water.atoms[1].position[1] = 1 end)
    raises("with", table.remove, water.atoms)
    local atom = { "H", 0, 0, 0 }
    local lone = crater.molecule { atom }
    atom[2], lone:positions()[1][1] = 5, 5
    assert.equal(0, lone.atoms[1].position[1])
  end)

  it("keeps its multiplicity while it keeps its electrons", function()
    local oxygen = crater.dimer("O", "O", 2.28, { multiplicity = 3 })
    assert.equal(3, oxygen:scaled(2).multiplicity)
    near(oxygen:scaled(2):distance(1, 2), 4.56, 1e-15)
    assert.equal(2, oxygen:with { charge = 1 }.multiplicity)
    assert.same(oxygen:totable(), crater.molecule(crater.json.decode(crater.json.encode(oxygen))):totable())
  end)

  it("builds the common crystals", function()
    -- The atoms in the cell, its volume and the distance of the first two atoms, for a = 1.
    local root3 = math.sqrt(3)
    for kind, want in pairs {
      sc = { 1, 1 },
      fcc = { 1, 1 / 4 },
      bcc = { 1, 1 / 2 },
      hcp = { 2, math.sqrt(2), 1 },
      diamond = { 2, 1 / 4, root3 / 4 },
      rocksalt = { 2, 1 / 4, root3 / 2, "H" },
      cscl = { 2, 1, root3 / 2, "H" },
      zincblende = { 2, 1 / 4, root3 / 4, "H" },
      fluorite = { 3, 1 / 4, root3 / 4, "H" },
    } do
      local crystal = crater.bulk(kind, { "Fe", want[4] }, 5, { moment = { Fe = 2 } }):scaled(2)
      assert.same({ want[1], 2 }, { #crystal.atoms, crystal.atoms[1].moment })
      near(crystal:volume(), 1000 * want[2], 1e-10, kind)
      if want[3] then near(crystal:distance(1, 2), 10 * want[3], 1e-12, kind) end
    end
  end)

  it("refuses what cannot be", function()
    local cubic = { { 4, 0, 0 }, { 0, 4, 0 }, { 0, 0, 4 } }
    raises("Qx", crater.molecule, { { "Qx", 0, 0, 0 } })
    raises("finite", crater.molecule, { { "H", 0 / 0, 0, 0 } })
    raises("finite", crater.molecule, { { "H", 0, 0 } })
    raises("no atoms", crater.molecule, {})
    raises("'charge'", crater.molecule, { { "H", 0, 0, 0 }, chrage = 1 })
    raises("must be odd", water.with, water, { multiplicity = 2 })
    raises("more than", water.with, water, { charge = 11 })
    raises("one spot", crater.dimer, "H", "H", 0)
    raises("one spot", crater.crystal, { lattice = cubic, { "H", 0, 0, 0.9999 }, { "H", 3, -1, 0 } })
    raises("flat", crater.crystal, { lattice = { cubic[1], cubic[2], { 4, 4, 0 } }, { "H", 0, 0, 0 } })
    raises("neutral", crater.crystal, { lattice = cubic, charge = 1, { "H", 0, 0, 0 } })
    raises("two elements", crater.bulk, "rocksalt", "Na", 10)
  end)

  it("finds twins wherever they lie among the bins", function()
    math.randomseed(1)
    for _ = 1, 200 do
      local x, y, z = math.random() - 0.5, math.random() - 0.5, math.random() - 0.5
      local function shifted(v) return v + 0.056 * (math.random() - 0.5) end
      raises("one spot", crater.molecule, { { "H", x, y, z }, { "H", shifted(x), shifted(y), shifted(z) } })
    end
  end)
end)

describe("JSON", function()
  local json = crater.json

  it("brings every double and integer back", function()
    math.randomseed(2)
    local values = { 3, 3.0, 0.1, -0.0, 5e-324, 1e22, 2 ^ 53 + 2, math.maxinteger }
    while #values < 2000 do
      local x = string.unpack("d", string.pack("j", math.random(0)))
      values[#values + 1] = x - x == 0 and x or nil
    end
    for i, value in ipairs(json.decode(json.encode(values))) do
      assert(("%q"):format(value) == ("%q"):format(values[i]))
    end
  end)

  it("sorts keys and keeps text", function()
    local value = { b = { true, 'é\n"[' }, a = {} }
    assert.equal('{"a":[],"b":[true,"é\\n\\"["]}', json.encode(value))
    assert.same(value, json.decode(json.encode(value, { indent = true })))
    assert.same({ {}, {}, "[ ]" }, json.decode '\u{FEFF} [ [ ], { }, "[ ]" ] ')
  end)

  it("refuses what it cannot hold or read", function()
    local loop = {}
    loop[1] = loop
    raises("'energy'", json.encode, { energy = 0 / 0 })
    raises("function", json.encode, { print })
    raises("holds itself", json.encode, loop)
    for _, source in ipairs { "", "[1 2]", '{"a":', "[1] x", "NaN", '"open' } do
      raises("bad JSON", json.decode, source)
    end
    raises("nested", json.decode, ("["):rep(100000))
    assert.truthy(json.decode(('{"a":'):rep(40) .. "1" .. ("}"):rep(40)))
  end)
end)
