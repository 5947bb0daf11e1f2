-- Augmented Gaussians: Painter and Averill, Phys. Rev. B 28, 5536 (1983).

local Hamiltonian = require "crater.agb.hamiltonian"
local array = require "crater.array"
local basis = require "crater.basis"
local elements = require "crater.elements"
local fock = require "crater.methods.fock"
local grid = require "crater.grid"
local method = require "crater.method"
local new_species = require "crater.agb.species"
local options = require "crater.options"
local sphere = require "crater.agb.sphere"
local tiers = require "crater.agb.tiers"
local xc = require "crater.xc"
local K = require "crater.agb.knobs"

local SCHEMA = {
  xc = xc.option,
  basis = { default = "standard" },
  fit = { basis.check, default = "auto" },
  grid = grid.option,
  radii = { elements.table_of(options.positive), default = {} },
  interacting = { options.boolean, default = true },
  memory = { options.nonnegative },
}

local function occupied_density(shells)
  local size = 0
  for _, shell in ipairs(shells) do size = size + 2 * shell.l + 1 end
  local total, spin, first, unpaired = array.zeros(size, size), array.zeros(size, size), 0, 0
  for _, shell in ipairs(shells) do
    local width, occupation = 2 * shell.l + 1, shell.occupation or 0
    local open = math.min(occupation, 2 * width - occupation)
    for i = first + 1, first + width do
      total:set(i, i, occupation / width)
      spin:set(i, i, open / width)
    end
    first, unpaired = first + width, unpaired + open
  end
  return { total, unpaired > 0 and spin / unpaired or spin }
end

local function build(atom, settings)
  local ball, spec, species = sphere.new(atom.z, settings.radii[atom.symbol]), settings.basis
  if type(spec) == "table" and spec.segmented then
    local shells, atoms = basis.shells(spec.segmented, atom.symbol), require "crater.gaussian.atoms"
    species = new_species(ball, require "crater.agb.segmented"(ball, shells))
    species.density = { atoms.density(shells, atoms.orbitals(atom.symbol)) }
  else
    local recipe = type(spec) == "table" and spec[atom.symbol] or tiers.recipe(atom.z, spec)
    species = new_species(ball, require "crater.agb.numerical"(ball, recipe, settings))
    species.density = occupied_density(species.shells)
  end
  species.fit_shells = require "crater.agb.fit_set"(species, spec)
  return species
end

local function setup(settings, structure, controls)
  local by_symbol, species = {}, {}
  for a, atom in ipairs(structure.atoms) do
    by_symbol[atom.symbol] = by_symbol[atom.symbol] or build(atom, settings)
    species[a] = by_symbol[atom.symbol]
  end
  return fock.new(Hamiltonian.new(structure, species, settings, K.grid or settings.grid, controls.tolerance), controls)
end

local function agb(given) return method.new({ name = "agb", schema = SCHEMA, setup = setup }, given) end

return agb
