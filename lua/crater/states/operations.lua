-- The rotations and reflections that carry a molecule into itself, and the Schoenflies name of their group.
local vector = require "crater.vector"

local operations = {}

---@class crater.SymmetrySite
---@field kind string sites of one kind may be exchanged
---@field position crater.Vector from the molecule's centre

---@class crater.Operation
---@field matrix number[][]
---@field permutation integer[] the atom that each atom is carried to
---@field determinant integer 1 for a rotation, -1 for the others

local function nearest_image(sites, site, target, tolerance)
  for j, other in ipairs(sites) do
    if other.kind == site.kind then
      local distance = vector.distance(other.position, target)
      if distance <= tolerance then return j, distance end
    end
  end
end

---Where a matrix carries each site.
---@param sites crater.SymmetrySite[]
---@param matrix number[][]
---@param tolerance number in bohr
---@return integer[]? permutation nil if the matrix is not a symmetry
---@return number? deviation the largest distance of an image from its site
function operations.permutation(sites, matrix, tolerance)
  local permutation, deviation = {}, 0
  for i, site in ipairs(sites) do
    local j, distance = nearest_image(sites, site, vector.apply(matrix, site.position), tolerance)
    if not j then return nil end
    permutation[i], deviation = j, math.max(deviation, distance)
  end
  return permutation, deviation
end

---The orthogonal matrix that carries the rows of `from` to the rows of `to`.
---@return number[][]
function operations.between(from, to)
  local matrix = {}
  for i = 1, 3 do
    matrix[i] = vector.combine(from, { to[1][i], to[2][i], to[3][i] })
  end
  return matrix
end

---The position farthest from the centre or, given an axis, from that line; and its distance.
---@param sites crater.SymmetrySite[]
---@param axis? crater.Vector
---@return crater.SymmetrySite, number
function operations.farthest(sites, axis)
  local best, reach = nil, -1
  for _, site in ipairs(sites) do
    local distance = vector.norm(axis and vector.reject(site.position, axis) or site.position)
    if distance > reach then
      best, reach = site, distance
    end
  end
  return best, reach
end

local function triad(a, b, handedness)
  local first = vector.unit(a)
  local second = vector.unit(vector.reject(b, first))
  return { first, second, vector.scale(handedness, vector.cross(first, second)) }
end

local function possible_images(sites, site, tolerance)
  local images, radius = {}, vector.norm(site.position)
  for _, other in ipairs(sites) do
    if other.kind == site.kind and math.abs(vector.norm(other.position) - radius) <= tolerance then
      images[#images + 1] = other.position
    end
  end
  return images
end

-- An operation is fixed by its handedness and the images of two sites. The outermost two give the best leverage.
local function search(sites, tolerance)
  local a = operations.farthest(sites)
  local b = operations.farthest(sites, vector.unit(a.position))
  local from, separation = triad(a.position, b.position, 1), vector.distance(a.position, b.position)
  local found, images_of_b = {}, possible_images(sites, b, tolerance)
  for _, p in ipairs(possible_images(sites, a, tolerance)) do
    for _, q in ipairs(images_of_b) do
      if math.abs(vector.distance(p, q) - separation) <= 2 * tolerance then
        for determinant = 1, -1, -2 do
          local matrix = operations.between(from, triad(p, q, determinant))
          local permutation = operations.permutation(sites, matrix, tolerance)
          if permutation then
            found[#found + 1] = { matrix = matrix, permutation = permutation, determinant = determinant }
          end
        end
      end
    end
  end
  return found
end

local function is_closed(list)
  local known = {}
  for _, g in ipairs(list) do
    known[g.determinant .. " " .. table.concat(g.permutation, " ")] = true
  end
  for _, g in ipairs(list) do
    for _, h in ipairs(list) do
      local product = {}
      for i, j in ipairs(h.permutation) do
        product[i] = g.permutation[j]
      end
      if not known[g.determinant * h.determinant .. " " .. table.concat(product, " ")] then return false end
    end
  end
  return true
end

---Every operation of a molecule that is not linear. At the edge of the tolerance the matches may not form a group;
---the tolerance then tightens until they do.
---@param sites crater.SymmetrySite[]
---@param tolerance number in bohr
---@return crater.Operation[]
function operations.find(sites, tolerance)
  local found = search(sites, tolerance)
  return is_closed(found) and found or operations.find(sites, tolerance / 2)
end

-- The axis of the rotation R, or nil for the identity: R + R^T + (1 - trace R) is a multiple of its projector.
local function rotation_axis(R)
  local trace, best = R[1][1] + R[2][2] + R[3][3], { 0, 0, 0 }
  if trace > 3 - 1e-3 then return nil end
  for i = 1, 3 do
    local column = vector.add(R[i], { R[1][i], R[2][i], R[3][i] })
    column[i] = column[i] + 1 - trace
    if vector.norm(column) > vector.norm(best) then best = column end
  end
  return vector.unit(best), trace < -1 + 1e-3
end

---@class crater.SymmetryAxis
---@field direction crater.Vector
---@field order integer of the rotations about it
---@field mirror boolean whether the plane at right angles to it is a mirror

local function axis_along(axes, direction)
  for _, axis in ipairs(axes) do
    if vector.norm(vector.cross(axis.direction, direction)) < 0.02 then return axis end
  end
  axes[#axes + 1] = { direction = direction, order = 1, mirror = false }
  return axes[#axes]
end

---The symmetry elements behind a list of operations.
---@param list crater.Operation[]
---@return crater.SymmetryAxis[] axes
---@return boolean inversion
function operations.elements(list)
  local axes, inversion = {}, false
  for _, g in ipairs(list) do
    local proper = {}
    for i, row in ipairs(g.matrix) do
      proper[i] = vector.scale(g.determinant, row)
    end
    local direction, half_turn = rotation_axis(proper)
    if direction and g.determinant == 1 then
      local axis = axis_along(axes, direction)
      axis.order = axis.order + 1
    elseif half_turn then
      axis_along(axes, direction).mirror = true
    elseif not direction and g.determinant == -1 then
      inversion = true
    end
  end
  return axes, inversion
end

---The Schoenflies name of a finite group.
---@param list crater.Operation[]
---@return string
function operations.name(list)
  local axes, inversion = operations.elements(list)
  local n, rotations, mirrors, high_axes = 1, 1, 0, 0
  for _, axis in ipairs(axes) do
    n, rotations = math.max(n, axis.order), rotations + axis.order - 1
    if axis.mirror then mirrors = mirrors + 1 end
    if axis.order > 2 then high_axes = high_axes + 1 end
  end
  local chiral = rotations == #list
  if high_axes > 1 then
    return (n == 5 and "I" or n == 4 and "O" or "T") .. (chiral and "" or inversion and "h" or "d")
  end
  if rotations == 2 * n then return "D" .. n .. (chiral and "" or mirrors > n and "h" or "d") end
  if chiral then return "C" .. n end
  if n == 1 then return inversion and "Ci" or "Cs" end
  if mirrors == 0 then return "S" .. 2 * n end
  return "C" .. n .. (mirrors == 1 and "h" or "v")
end

return operations
