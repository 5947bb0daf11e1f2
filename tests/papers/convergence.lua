-- Awkward cases converge unaided, with whole occupations, to an energy no higher than a second-order solver's.
-- The energies are the lowest that PySCF 2.14 reached from two guesses, following instabilities (PBE, the universal
-- J fit, restricted for singlets). Geometries are in angstrom.
local crater = require "crater"
local molecules = require "molecules"
local support = require "support"

local CASES = {
  { "nitric oxide", 2, "def2-svp", -129.660260, "N 0 0 0; O 0 0 1.151" },
  { "hydroxyl", 2, "def2-tzvp", -75.681666, "O 0 0 0; H 0 0 0.97" },
  { "oxygen atom", 3, "def2-tzvp", -75.009681, "O 0 0 0" },
  { "stretched nitrogen", 1, "def2-svp", -108.863201, "N 0 0 0; N 0 0 2.2" },
  { "stretched lithium-fluoride", 1, "def2-svp", -107.032370, "Li 0 0 0; F 0 0 4.5" },
  { "iron oxide", 5, "def2-svp", -1338.339919, "Fe 0 0 0; O 0 0 1.616" },
  { "titanium oxide", 3, "def2-svp", -924.208220, "Ti 0 0 0; O 0 0 1.62" },
  {
    "nickel dicarbonyl",
    1,
    "def2-svp",
    -1734.181051,
    "Ni 0 0 0; C 0 1.66 0.6; C 0 -1.66 0.6; O 0 2.76 0.94; O 0 -2.76 0.94",
  },
  {
    "stretched hydrogen-chain",
    1,
    "def2-svp",
    -3.863144,
    "H 0 0 0.0; H 0 0 2.5; H 0 0 5.0; H 0 0 7.5; H 0 0 10.0; H 0 0 12.5; H 0 0 15.0; H 0 0 17.5",
  },
}

describe("hard self-consistency", function()
  for _, case in ipairs(CASES) do
    local name, multiplicity, basis, energy, geometry = table.unpack(case)
    it(name, function()
      math.randomseed(11)
      local molecule = molecules.parse(geometry, { multiplicity = multiplicity })
      for _, placed in ipairs { molecule, molecules.tumbled(molecule) } do
        local _, result = molecules.quietly(crater.scf, placed, crater.gaussian { xc = "pbe", basis = basis })
        support.near(result.energy, energy, 1e-4)
        for _, level in ipairs(result.levels) do
          assert.equal(0, level.occupation % 1)
        end
      end
    end)
  end
end)
