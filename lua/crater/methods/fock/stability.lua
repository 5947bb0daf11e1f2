-- Whether a self-consistent solution is a minimum: the lowest eigenvalue of the orbital Hessian, by Davidson's method
-- (J. Comput. Phys. 17, 87, 1975). A product with the Hessian is a difference of gradients, so any functional serves.
local array = require "crater.array"
local matrix = require "crater.matrix"

local stability = {}

local PROBE = 1e-4
-- A symmetry of the molecule that the solution lacks gives a curvature of zero, which grids blur by less than this.
local FLAT = 1e-4
local STARTS, ROOTS, MOST_VECTORS = 5, 2, 30

---The pairs of an emptier orbital p and a fuller one q that lie closest in energy.
---@param point crater.Point with canonical orbitals
---@param count integer
---@return { block: integer, p: integer, q: integer, gap: number }[] ascending in gap
function stability.closest_pairs(point, count)
  local closest = {}
  for i, block in ipairs(point.orbitals.blocks) do
    for p, upper in ipairs(block.levels) do
      for q, lower in ipairs(block.levels) do
        local gap, place = upper.energy - lower.energy, #closest + 1
        while upper.occupation < lower.occupation and place > 1 and gap < closest[place - 1].gap do
          place = place - 1
        end
        if upper.occupation < lower.occupation and place <= count then
          table.insert(closest, place, { block = i, p = p, q = q, gap = gap })
          closest[count + 1] = nil
        end
      end
    end
  end
  return closest
end

-- Adds a direction to the orthonormal vectors, and its product with the Hessian. False if nothing of it is new.
local function extend(space, point, direction)
  local size = direction:norm()
  for _ = 1, 2 do
    for _, known in ipairs(space.vectors) do
      direction = direction - known:dot(direction) * known
    end
  end
  if direction:norm() <= 1e-4 * size then return false end
  direction = direction / direction:norm()
  table.insert(space.vectors, direction)
  table.insert(space.products, (point:moved(PROBE * direction).gradient - point.gradient) / PROBE)
  return true
end

local function combine(vectors, weights, column)
  local sum = weights:get(1, column) * vectors[1]
  for i = 2, #vectors do
    sum = sum + weights:get(i, column) * vectors[i]
  end
  return sum
end

local function ritz_pairs(space)
  local hessian = array.zeros(#space.vectors, #space.vectors)
  for i, vector in ipairs(space.vectors) do
    for j, product in ipairs(space.products) do
      hessian:set(i, j, vector:dot(product))
    end
  end
  return matrix.diagonalize(hessian)
end

-- The closest pairs, and one irregular direction that reaches every symmetry.
local function first_space(point, precondition)
  local space = { vectors = {}, products = {} }
  for _, pair in ipairs(stability.closest_pairs(point, STARTS)) do
    extend(space, point, point:direction(function(i, p, q)
      return i == pair.block and p == pair.p and q == pair.q and 1 or 0
    end))
  end
  local irregular = point:direction(function(i, p, q) return math.sin(i + 1.7 * p * p + 2.3 * q * (p + q)) end)
  extend(space, point, precondition(precondition(irregular)))
  return space
end

---A direction in which the energy curves downward, if there is one.
---@param point crater.Point self-consistent, with canonical orbitals
---@return crater.Array? direction of unit norm
function stability.downhill_mode(point)
  local precondition = point:preconditioner(0.03)
  local space = first_space(point, precondition)
  local growing = #space.vectors > 0
  while growing do
    local curvatures, weights = ritz_pairs(space)
    if curvatures[1] < -FLAT then return combine(space.vectors, weights, 1) end
    local vectors, products =
      table.move(space.vectors, 1, #weights, 1, {}), table.move(space.products, 1, #weights, 1, {})
    growing = false
    for root = 1, math.min(ROOTS, #curvatures) do
      local residual = combine(products, weights, root) - curvatures[root] * combine(vectors, weights, root)
      local correction = precondition(residual)
      -- To second order, the correction would lower this root by residual . correction.
      if #space.vectors < MOST_VECTORS and residual:dot(correction) > 0.1 * math.max(curvatures[root], FLAT) then
        growing = extend(space, point, correction) or growing
      end
    end
  end
end

return stability
