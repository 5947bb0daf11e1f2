-- Finds coincident points in constant time each, by sorting them into bins much wider than the radius.
local cell = require "crater.structure.cell"
local vector = require "crater.vector"

local Proximity = {}
Proximity.__index = Proximity

local AXES = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }
local RADII_IN_A_BIN = 16

---An empty index. With a lattice, points are fractional and their periodic images count.
---@param radius number in bohr; at most half of the cell's least height
---@param lattice? crater.Vector[]
local function new(radius, lattice)
  local divisions, reach = {}, {}
  for i, row in ipairs(lattice and cell.dual(lattice) or AXES) do
    reach[i] = radius * vector.norm(row)
    divisions[i] = math.max(1, math.floor(1 / (RADII_IN_A_BIN * reach[i])))
  end
  return setmetatable({ radius = radius, lattice = lattice, divisions = divisions, reach = reach, bins = {} },
    Proximity)
end

-- The first and last bin along an axis that a ball about the point touches.
function Proximity:span(point, axis)
  local x, reach, count = point[axis], self.reach[axis], self.divisions[axis]
  return math.floor((x - reach) * count), math.floor((x + reach) * count)
end

function Proximity:key(i, j, k)
  local n = self.divisions
  if self.lattice then i, j, k = i % n[1], j % n[2], k % n[3] end
  return (i * 1000003 + j) * 998244353 + k
end

function Proximity:add(point, value)
  local n = self.divisions
  local key = self:key(math.floor(point[1] * n[1]), math.floor(point[2] * n[2]), math.floor(point[3] * n[3]))
  self.bins[key] = { point = point, value = value, next = self.bins[key] }
end

function Proximity:search(entry, point)
  while entry do
    local step = vector.sub(point, entry.point)
    for i = 1, self.lattice and 3 or 0 do step[i] = step[i] - math.floor(step[i] + 0.5) end
    if vector.norm(vector.combine(self.lattice or AXES, step)) < self.radius then return entry.value, step end
    entry = entry.next
  end
end

---The value of a point within the radius, and the step from its nearest image to `point`; nil if there is none.
function Proximity:find(point)
  local i1, i2 = self:span(point, 1)
  local j1, j2 = self:span(point, 2)
  local k1, k2 = self:span(point, 3)
  for i = i1, i2 do
    for j = j1, j2 do
      for k = k1, k2 do
        local value, step = self:search(self.bins[self:key(i, j, k)], point)
        if value then return value, step end
      end
    end
  end
end

return new
