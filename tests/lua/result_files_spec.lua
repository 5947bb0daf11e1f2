local crater = require "crater"
local molecules = require "molecules"
local packing = require "crater.io.packing"
local support = require "support"

local near, raises, with_folder = support.near, support.raises, support.with_folder
local small = crater.gaussian { basis = "sto-3g", grid = "coarse" }

describe("a result's files", function()
  local result = crater.scf(molecules.water, small)
  before_each(function() math.randomseed(7) end)

  it("hold every digit in JSON", function()
    with_folder(function(folder)
      result:write(folder .. "/water.json")
      local read = crater.json.decode(support.read(folder .. "/water.json"))
      assert.same({ 1, result.energy }, { read.format, read.energy })
      assert.same(result.energies, read.energies)
      assert.same(result.levels, read.levels)
      assert.same(result:dipole(), read.dipole)
      raises("did you mean 'molden'", result.write, result, folder .. "/water.moldn")
      raises("larger spacing", result.write, result, folder .. "/water.cube", { spacing = 1e-9 })
    end)
  end)

  it("are read by PySCF and ASE", function()
    local basis = { O = require("crater.basis").shells("def2-svp", "O"), H = "def2-svp", S = "def2-svp" }
    for l = 3, 4 do
      table.insert(basis.O, { l = l, exponents = { 1.4, 0.6 }, coefficients = { 0.3, 0.5 } })
    end
    local radical = molecules.tumbled(molecules.parse "S 0 0 0; O 0 0 1.5; H 1.3 0 -0.4")
    local found = crater.scf(radical, small:with { basis = basis }, { stability = false, tolerance = 1e-5 })
    with_folder(function(folder)
      found:write(folder .. "/a.molden")
      found:write(folder .. "/a.cube", { spacing = 0.25 })
      local command = ("%s tests/lua/read_result_files.py %s/a.molden %s/a.cube"):format(support.python, folder, folder)
      local read = crater.json.decode((support.run(command)))
      local density = found:density { read.point }[1]
      assert.equal(4, read.highest_l)
      near(read.overlap_error, 0, 1e-10)
      near(read.electrons, 25, 2e-3)
      near(read.molden_density / density, 1, 1e-10)
      near(read.cube_density / density, 1, 1e-5)
    end)
  end)

  it("come back whole from a saved file", function()
    with_folder(function(folder)
      result:save(folder .. "/water.crater")
      local loaded, points = crater.load(folder .. "/water.crater"), { { 0.1, 0.2, 0.3 } }
      assert.same(result:summary(), loaded:summary())
      assert.equal(loaded.levels[5], loaded.homo)
      assert.same({ result:density(points), result:mulliken() }, { loaded:density(points), loaded:mulliken() })
      near(loaded:forces()[1][3], result:forces()[1][3], 1e-12)
      assert.is_true(crater.scf(molecules.water, small, { guess = loaded }).iterations <= 3)
    end)
  end)

  it("ask for a user's method when they need it", function()
    with_folder(function(folder)
      local spring = molecules.method_of(function(m) return m:distance(1, 2) ^ 2 end)
      crater.scf(crater.dimer("H", "H", 1.5), spring):save(folder .. "/spring")
      local loaded = crater.load(folder .. "/spring")
      assert.equal(2.25, loaded.energy)
      raises("method = m", loaded.forces, loaded)
      near(crater.load(folder .. "/spring", { method = spring }):forces()[1][3], 3, 1e-9)
    end)
  end)

  it("of version 1 still load", function()
    local loaded = crater.load "tests/lua/samples/result-1.crater"
    assert.equal("1sigma_g", loaded.homo.label)
    near(loaded:mulliken().charges[1], 0, 1e-12)
    near(crater.scf(loaded.structure, loaded.method, { guess = loaded }).energy, loaded.energy, 1e-4)
  end)

  it("are refused by name when damaged, even behind a right checksum", function()
    local whole = support.read "tests/lua/samples/result-1.crater"
    local head, bytes = whole:match "^(.-\n)(.*)$"
    with_folder(function(folder)
      local path = folder .. "/damaged"
      for _ = 1, tonumber(os.getenv "CRATER_FUZZ_ROUNDS" or 300) do
        local at = math.random(#bytes)
        local changed = bytes:sub(1, at - 1) .. string.char((bytes:byte(at) + math.random(255)) % 256)
          .. bytes:sub(at + 1)
        raises(path, crater.load, support.write(path, head .. changed))
        raises(path, crater.load, support.write(path, whole:sub(1, at)))
        support.write(path, ("crater result 1 %016x\n"):format(packing.checksum(changed)) .. changed)
        local ok, message = pcall(molecules.quietly, crater.load, path)
        assert.is_truthy(ok or message:find(path, 1, true))
      end
      raises("version 9", crater.load, support.write(path, (whole:gsub("1", "9", 1))))
    end)
  end)
end)
