local crater, support = require "crater", require "support"
local near, raises = support.near, support.raises

describe("a free atom", function()
  it("has the energies of NIST's Atomic Reference Data for Electronic Structure Calculations", function()
    for symbol, row in pairs {
      H = { -0.445671, -0.478671 },
      C = { -37.425749, -37.470031 },
      Ne = { -128.233481, -128.233481 },
      Cr = { -1042.030238, -1042.218348 },
      Cu = { -1637.785861, -1637.793358 },
      Pd = { -4935.368406, -4935.368406 },
      Gd = { -10816.653877, -10817.015588 },
      Au = { -17860.790943, -17860.796573 },
      U = { -25658.417889, -25658.474515 },
    } do
      near(crater.atom(symbol).energy, row[1], 2e-6, symbol)
      near(crater.atom(symbol, { spin = "polarized" }).energy, row[2], 2e-6, symbol .. " with spin")
    end
  end)

  it("without interactions is hydrogen-like, for a fractional nucleus too", function()
    local z = 2.5
    local atom = crater.atom("Li", { interacting = false, nuclear_charge = z, configuration = "1s1 2p0.5 4f0.25" })
    for _, level in ipairs(atom.levels) do
      near(level.energy, -z ^ 2 / (2 * level.n ^ 2), 1e-9, level.label)
    end
    near(atom.charge, 0.75, 1e-14)
    local wave = atom:radial "1s"
    for i = 1, #wave.r, 37 do
      near(wave.values[i], 2 * z ^ 1.5 * math.exp(-z * wave.r[i]), 1e-7)
    end
  end)

  it("has Dirac's 1s level with scalar relativity, which is exact for s", function()
    local c = 137.036
    local level = crater.atom("Hg", { interacting = false, configuration = "1s1", relativity = "scalar" }).levels[1]
    near(level.energy, c ^ 2 * (math.sqrt(1 - (80 / c) ^ 2) - 1), 1e-3)
  end)

  it("obeys the virial theorem in X-alpha", function()
    local atom = crater.atom("Fe", { xc = "xalpha", spin = "polarized", charge = 2 })
    near(atom.energies.kinetic, -atom.energy, 1e-5)
  end)

  it("obeys Janak's theorem in a spin-polarised GGA", function()
    local function oxygen(down)
      return crater.atom("O", { xc = "pbe", spin = "polarized", configuration = "1s2 2s2 2p3/" .. down })
    end
    near((oxygen(0.51).energy - oxygen(0.49).energy) / 0.02, oxygen(0.5):radial("2p", 2).energy, 1e-5)
  end)

  it("holds its electrons, by spin", function()
    local atom = crater.atom("N", { spin = "polarized" })
    for spin, count in pairs { [0] = 7, 5, 2 } do
      local n = atom:density(spin)
      near(4 * math.pi * n.weights:dot(n.values:times(n.r):times(n.r)), count, 1e-9)
    end
  end)

  it("converges as a heavy ion with every option", function()
    for z = 8, 92, 12 do
      local function ion(charge)
        return crater.atom(z, { xc = "pbe", spin = "polarized", relativity = "scalar", charge = charge }).energy
      end
      assert.is_true(ion(2) - ion(1) > ion(1) - ion(0)) -- the second electron is harder to take
    end
  end)

  it("names what is wrong", function()
    raises("shell of O is not bound", crater.atom, "O", { charge = -2 })
    raises("5g shell of H is not bound", crater.atom, "H", { configuration = "1s1 5g0" })
    raises("3d11 is impossible", crater.atom, "Fe", { configuration = "[Ar] 3d11" })
    raises("cannot have the charge 27", crater.atom, "Fe", { charge = 27 })
    raises("only one of them", crater.atom, "Fe", { charge = 1, configuration = "[Ar] 3d7" })
    raises("polarized", crater.atom, "B", { configuration = "[He] 2s2 2p1/0" })
    raises("unknown element", crater.atom, "Np")
    raises("no nucleus", crater.atom, "X")
    raises("no 3d level", crater.atom("He").radial, crater.atom "He", "3d")
  end)
end)
