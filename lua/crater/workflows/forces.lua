-- Forces by central differences of the energy, for a method that has no analytic ones.
local array = require "crater.array"
local matrix = require "crater.matrix"
local motions = require "crater.workflows.motions"
local options = require "crater.options"
local scf = require "crater.scf"

-- In bohr. The error of third order is about 5e-6 for a stiff bond.
local STEP = 4e-3

-- A built-in method's energy depends on a molecule's shape alone, and a symmetric solution feels only symmetric
-- forces. A user's method may hold an outside field, so nothing is assumed of it unless its occupations need symmetry.
local function directions_of(result)
  local structure, by_irrep = result.structure, type(result.controls.occupations) == "table"
  local built_in = (getmetatable(result.method) or {}).__name == "crater.method"
  if structure.lattice or not (built_in or by_irrep) then return matrix.identity(3 * #structure.atoms) end
  local operations = (by_irrep or result.symmetric) and structure:symmetry().operations or nil
  return motions.internal(structure:positions(), { operations = operations })
end

---@param result crater.Result
---@return number[][] forces by atom
local function forces(result)
  if not result.method then
    options.fail "forces need the result's method: give it as crater.load(path, { method = m })"
  end
  local tolerance = math.min(result.controls.tolerance or math.huge, 1e-9)
  local controls = options.merge(result.controls, { guess = result, tolerance = tolerance, stability = false })
  local directions, force = directions_of(result), array.zeros(3 * #result.structure.atoms, 1)
  for k = 1, matrix.width(directions) do
    local direction = matrix.columns(directions, { k })
    for sign = -1, 1, 2 do
      local energy = scf(motions.displaced(result.structure, sign * STEP * direction), result.method, controls).energy
      force = force - sign * (energy - result.energy) / (2 * STEP) * direction
    end
  end
  return motions.by_atom(force)
end

return forces
