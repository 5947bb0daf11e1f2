-- The density from which a Fock-matrix model starts.
local array = require "crater.array"
local grid = require "crater.grid"
local linalg = require "crater.linalg"
local matrix = require "crater.matrix"
local occupations = require "crater.states.occupations"
local options = require "crater.options"
local vector = require "crater.vector"

-- Orbitals are tied to fixed axes, so they do not survive a move of an atom by much more than this, in bohr.
local NEARBY = 1.5
-- Levels in the wrong order mark a stiff response, which only a wide level shift keeps from overshooting.
local INVERTED = 0.2

local function of_factor(B) return { matrix = B:matmul(B, "NT"), factor = B } end

-- B with B B^T = P. A moment beyond the atom's open shells would make P negative; that part is left out.
local function square_root(P)
  local values, V = matrix.diagonalize(P)
  local columns, factors = {}, {}
  for i, value in ipairs(values) do
    if value > 1e-10 then
      columns[#columns + 1], factors[#factors + 1] = i, math.sqrt(value)
    end
  end
  return matrix.columns(V, columns, factors)
end

local function first_functions(basis)
  local first = {}
  for _, shell in ipairs(basis.shells) do
    first[shell.atom] = math.min(first[shell.atom] or shell.first, shell.first)
  end
  return first
end

local function superposed_atoms(hamiltonian, channels)
  local first, parts, density = first_functions(hamiltonian.basis), { {}, {} }, {}
  for i, atom in ipairs(hamiltonian.structure.atoms) do
    local P, unit_spin
    if first[i] then
      P, unit_spin = hamiltonian:atomic_density(i)
    end
    for channel = 1, P and channels or 0 do
      local moment = channels == 2 and unit_spin and (atom.moment or 0) * (3 - 2 * channel) or 0
      local B = square_root((moment ~= 0 and P + moment * unit_spin or P) / channels)
      local placed = array.zeros(hamiltonian.basis.size, matrix.width(B))
      if matrix.width(B) > 0 then placed:set_block(first[i], 1, B) end
      table.insert(parts[channel], placed)
    end
  end
  for channel = 1, channels do
    density[channel] = of_factor(matrix.join(parts[channel]))
  end
  return density
end

local function same_shells(a, b)
  if type(b) ~= "table" or #a ~= #b then return false end
  for i, shell in ipairs(a) do
    local other = b[i]
    if shell.atom ~= other.atom or shell.l ~= other.l then return false end
    if (shell.exponents or {})[1] ~= (other.exponents or {})[1] then return false end
  end
  return true
end

-- How far the atoms have moved, apart from a shift of them all.
local function displacement(atoms, earlier)
  if #atoms ~= #earlier then return math.huge end
  local moves, mean, farthest = {}, { 0, 0, 0 }, 0
  for i, atom in ipairs(atoms) do
    if atom.symbol ~= earlier[i].symbol then return math.huge end
    moves[i] = vector.sub(atom.position, earlier[i].position)
    mean = vector.add(mean, vector.scale(1 / #atoms, moves[i]))
  end
  for _, move in ipairs(moves) do
    farthest = math.max(farthest, vector.distance(move, mean))
  end
  return farthest
end

-- The factor of the density of the earlier orbitals with one spin, made orthonormal where the atoms now are.
local function carried_over(earlier, spin, carry)
  local columns, kept, roots = {}, {}, {}
  for i, level in ipairs(earlier.levels) do
    if level.spin == spin and level.occupation > 1e-10 then
      local n = #columns + 1
      columns[n], kept[n], roots[n] = i, n, math.sqrt(level.occupation)
    end
  end
  return matrix.columns(carry(matrix.columns(earlier.coefficients, columns)), kept, roots)
end

local function from_orbitals(earlier, channels, carry)
  if earlier.levels[1].spin == 0 then
    local each = of_factor(carried_over(earlier, 0, carry) / math.sqrt(channels))
    return { each, channels == 2 and each or nil }
  end
  local up, down = carried_over(earlier, 1, carry), carried_over(earlier, 2, carry)
  return channels == 2 and { of_factor(up), of_factor(down) } or { of_factor(matrix.join { up, down }) }
end

local function has_moments(structure)
  for _, atom in ipairs(structure.atoms) do
    if (atom.moment or 0) ~= 0 then return true end
  end
  return false
end

-- The matrix that takes orbitals from another basis on the same atoms to their best likeness in the model's.
local function projection(model, earlier)
  local points, weights = grid.molecular(model.structure, "coarse"):points()
  local overlap = array.zeros(model.basis.size, #earlier.coefficients)
  for first = 1, #points, 2048 do
    local count, rows = math.min(2048, #points - first + 1), {}
    for i = 1, count do
      rows[i] = i
    end
    local batch = points:block(first, 1, count, 3)
    local weighted = matrix.columns(model.basis:evaluate(batch):transpose(), rows, weights:slice(first, count))
    overlap = overlap + weighted:matmul(earlier:basis_values(batch))
  end
  local X = linalg.orthogonalizer(model.S)
  return X:matmul(X:matmul(overlap, "TN"))
end

local function can_project(model, earlier)
  for i, atom in ipairs(model.structure.atoms) do
    if vector.distance(atom.position, earlier.structure.atoms[i].position) > 1e-3 then return false end
  end
  return earlier.method ~= nil and earlier.basis_values ~= nil
end

local function can_serve(model, earlier)
  if not (earlier and earlier.coefficients and earlier.shells and earlier.charges) then return false end
  -- Equal up and down densities would undo the broken symmetry that the moments ask for.
  local structure = model.hamiltonian.structure
  if model.solver.channels == 2 and earlier.levels[1].spin == 0 and has_moments(structure) then return false end
  if displacement(structure.atoms, earlier.structure.atoms) > NEARBY then return false end
  for i, charge in ipairs(model.charges) do
    if earlier.charges[i] ~= charge then return false end
  end
  return same_shells(model.basis.shells, earlier.shells) or can_project(model, earlier)
end

local function same_state(model, earlier)
  local now, before = model.hamiltonian.structure, earlier.structure
  local channels = earlier.levels[1].spin == 0 and 1 or 2
  if channels ~= model.solver.channels or now.charge ~= before.charge then return false end
  local occupied_as_before = options.show(model.controls.occupations) == options.show(earlier.controls.occupations)
  return now.multiplicity == before.multiplicity and occupied_as_before
end

---The starting density. If it continues an earlier state, the solver is also told to keep that state's orbitals
---occupied, even across a gap of the wrong sign or a broken symmetry.
---@param model crater.FockModel
---@param earlier? crater.Result
---@return crater.Density density
---@return boolean solved whether it is likely to be self-consistent already
local function guess(model, earlier)
  local solver = model.solver
  solver:favour(nil)
  if not can_serve(model, earlier) then return superposed_atoms(model.hamiltonian, solver.channels), false end
  local T = not same_shells(model.basis.shells, earlier.shells) and projection(model, earlier)
  local function carry(C) return matrix.orthonormalize(T and T:matmul(C) or C, model.S) end
  local density = from_orbitals(earlier, solver.channels, carry)
  if not same_state(model, earlier) then return density, false end
  if earlier.symmetry_released then solver:release() end
  local gap = occupations.gap(earlier.levels)
  if gap < solver.NARROW_GAP and not solver:is_constrained() then
    solver:favour(density, gap < 0 and INVERTED - gap or solver.NARROW_GAP)
  end
  return density, not T and displacement(model.structure.atoms, earlier.structure.atoms) < 1e-8
end

return guess
