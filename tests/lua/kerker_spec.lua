local core, crater, support = require "crater.core", require "crater", require "support"
local near, raises = support.near, support.raises

local function nodes(orbital)
  local count = 0
  for i = 2, #orbital.r do
    if orbital.r[i] < 10 and orbital.values[i] * orbital.values[i - 1] < 0 then count = count + 1 end
  end
  return count
end

describe("Kerker's construction", function()
  it("gives a nodeless orbital that keeps the norm and solves its potential", function()
    local atom = crater.atom "S"
    local true_orbital = atom:radial "3p"
    local equation = { l = 1, potential = atom:potential().values, energy = true_orbital.energy }
    equation.values, equation.radius = true_orbital.values, 1.5
    local R, potential = core.kerker.channel(atom.mesh, equation)
    local u = R:times(true_orbital.r)
    near(u:times(u):dot(true_orbital.weights), 1, 1e-6, "the norm")
    assert.equal(0, nodes { r = true_orbital.r, values = R })
    -- The mesh does not resolve the potential's kink.
    near(atom.mesh:eigenstate({ l = 1, potential = potential, nodes = 0 }).energy, true_orbital.energy, 3e-4)
  end)

  it("joins the partial core smoothly to the core", function()
    local mesh = core.atom.mesh(1, 30, 0.005)
    local r = mesh:points()
    local partial = core.kerker.partial_core(mesh, core.kerker.gaussians(r, { 2 }):slice(1, #r), 1)
    local values, slopes = mesh:interpolate(partial, { 0.97, 1.5 })
    near(values[1] / math.exp(-2 * 0.97 ^ 2), 1, 1e-2)
    near(slopes[1] / (-4 * 0.97 * math.exp(-2 * 0.97 ^ 2)), 1, 0.1)
    near(values[2], math.exp(-4.5), 1e-12)
  end)
end)

describe("crater.kerker", function()
  for _, case in ipairs { { "O", "xalpha", "none" }, { "Br", "pbe", "none" }, { "Pb", "vwn", "scalar" } } do
    it("reproduces the levels and the tails of " .. case[1], function()
      local potential = crater.kerker(case[1], { xc = case[2], relativity = case[3] })
      local pseudo, exact = potential:atom(), potential:all_electron_atom()
      for _, level in ipairs(pseudo.levels) do
        local ours, theirs = pseudo:radial(level.label), exact:radial(level.label)
        near(ours.energy, theirs.energy, 3e-5, level.label)
        assert.equal(0, nodes(ours))
        local i = require("crater.pseudo.radial").index(ours.r, 2 * potential.radii.p)
        near(math.abs(ours.values[i] / theirs.values[i]), 1, 2e-3, "the tail of " .. level.label)
      end
    end)
  end

  it("carries over to excited atoms, in each block of the periodic table", function()
    for _, symbol in ipairs { "H", "Li", "Ne", "Mg", "Fe", "In", "Cs", "Gd", "Au", "Bi" } do
      local rows = crater.kerker(symbol):transferability()
      assert.is_true(#rows >= 2)
      for _, row in ipairs(rows) do
        near(row.pseudo, row.all_electron, 2e-3, symbol .. " " .. row.configuration)
      end
    end
  end)

  it("scatters as the atom does about the valence energies", function()
    for _, row in ipairs(crater.kerker("Si"):logarithmic_derivatives { from = -0.5, to = 0, points = 6 }) do
      near(math.atan(row.pseudo), math.atan(row.all_electron), 0.02, "the phase of l = " .. row.l)
    end
  end)

  it("takes a valence and a reference state", function()
    assert.equal(6, crater.kerker("Mo", { valence = "5s 4d" }).charge)
    local excited = crater.kerker("O", { configuration = "2s2 2p3 3d1", radii = { s = 0.68, p = 0.4, d = 0.4 } })
    near(excited:atom():radial("2p").energy, crater.atom("O"):radial("2p").energy, 1e-3)
  end)

  it("says which radius to move, and where", function()
    raises("node of the 2s orbital, at 0.28: move radii.s to about 0.81", crater.kerker, "O", { radii = { s = 0.1 } })
    raises("beyond the 2p orbital: move radii.p to about 0.80", crater.kerker, "O", { radii = { p = 5 } })
    raises("move radii.core to about", crater.kerker, "O", { radii = { core = 6 } })
    raises("move radii.s to about", crater.kerker, "O", { radii = { s = 0.29 } })
    raises("to keep its norm: move radii.s to about 0.81", crater.kerker, "O", { radii = { s = 0.3 } })
    raises("unbound reference state", crater.kerker, "O", { configuration = "2s2 2p4 3d0" })
  end)

  it("refuses a valence that makes no sense", function()
    raises("2p shell of O cannot be part of the core", crater.kerker, "O", { valence = "2s" })
    raises("must stay full", crater.kerker, "O", { configuration = "1s1 2s2 2p4" })
    raises("lacks the 2p shell", crater.kerker, "O", { configuration = "2s2" })
    raises("give the valence", crater.kerker, "U")
  end)

  it("draws its pictures", function()
    local potential = crater.kerker "C"
    support.with_folder(function(folder)
      for _, what in ipairs { "derivatives", "excitations", "orbitals", "potentials" } do
        potential:plot(folder .. "/c.svg", what)
        assert.truthy(support.read(folder .. "/c.svg"):find("C: ", 1, true))
      end
    end)
  end)
end)
