-- Kohn-Sham orbitals in contracted Gaussians, with the density fitted in a second set:
-- Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984).

local GridXC = require "crater.gaussian.grid_xc"
local Hamiltonian = require "crater.gaussian.hamiltonian"
local atoms = require "crater.gaussian.atoms"
local basis = require "crater.basis"
local fock = require "crater.methods.fock"
local grid = require "crater.grid"
local method = require "crater.method"
local options = require "crater.options"
local xc = require "crater.xc"

local SCHEMA = {
  xc = xc.option,
  basis = { basis.check, default = "def2-svp" },
  fit = { basis.check },
  grid = grid.option,
  conserve_charge = { options.boolean, default = false },
  repulsion_scale = { options.positive, default = 1 },
  interacting = { options.boolean, default = true },
  memory = { options.nonnegative },
}

---@param atom { symbol: string, z: integer }
---@param settings table
---@return crater.Species
local function all_electron(atom, settings)
  -- An empty site has functions only if it is given some by name.
  local bare = atom.z == 0 and not (type(settings.basis) == "table" and settings.basis.X)
  local shells = bare and {} or basis.shells(settings.basis, atom.symbol)
  local fit = settings.fit or basis.default_fit(settings.basis)
  return {
    charge = atom.z,
    shells = shells,
    fit_shells = function() return bare and {} or basis.fit_shells(fit, atom.symbol, shells) end,
    orbitals = function() return atom.z == 0 and {} or atoms.orbitals(atom.symbol) end,
  }
end

---@param settings table
---@param structure crater.Structure
---@param controls table
---@return crater.FockModel
local function setup(settings, structure, controls)
  if structure.lattice then options.fail "crater.gaussian is for molecules: use crater.asw for a crystal" end
  local species = {}
  for _, atom in ipairs(structure.atoms) do
    species[atom.symbol] = species[atom.symbol] or all_electron(atom, settings)
  end
  local hamiltonian = Hamiltonian.new(structure, species, settings)
  local functional = xc.functional(settings.interacting and settings.xc)
  local fields = { structure = structure, basis = hamiltonian.basis, functional = functional }
  hamiltonian.xc_term = GridXC.new(fields, settings.grid, controls.tolerance)
  return fock.new(hamiltonian, controls)
end

---@class crater.GaussianOptions
---@field xc? crater.XC "vwn" by default
---@field basis? crater.BasisSpec "def2-svp" by default
---@field fit? crater.BasisSpec "def2-universal-jfit" with the def2 sets, and otherwise "auto", a generated one
---@field grid? "coarse"|"standard"|"fine"
---@field conserve_charge? boolean makes the fitted density hold exactly the electrons' charge
---@field repulsion_scale? number scales the Hartree potential, to bind an anion
---@field interacting? boolean false drops the Hartree and exchange-correlation potentials
---@field memory? number bytes for stored three-centre integrals; the rest are recomputed. At most 1.2e9 by default

---The method for molecules in a Gaussian basis set.
---@param given? crater.GaussianOptions
---@return crater.Method
local function gaussian(given) return method.new({ name = "gaussian", schema = SCHEMA, setup = setup }, given) end

return gaussian
