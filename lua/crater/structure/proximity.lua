-- Finds coincident points in constant time each, by sorting them into bins at least twice as wide as the radius.
local cell = require "crater.structure.cell"
local vector = require "crater.vector"

local Proximity = {}
Proximity.__index = Proximity

local AXES = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }

---An empty index. With a lattice, points are fractional and their periodic images count.
---@param radius number in bohr; at most half of the cell's least height
---@param lattice? crater.Vector[]
local function new(radius, lattice)
  local divisions = {}
  for i, row in ipairs(lattice and cell.dual(lattice) or AXES) do
    divisions[i] = math.max(1, math.floor(0.5 / (radius * vector.norm(row))))
  end
  return setmetatable({ radius = radius, lattice = lattice, divisions = divisions, bins = {} }, Proximity)
end

-- The key of the point's own bin (corner 0), or of the seven others that meet at its nearest corner.
function Proximity:key(point, corner)
  local key = 0
  for i, count in ipairs(self.divisions) do
    local x = point[i] * count
    local bin = math.floor(x)
    if corner >> (i - 1) & 1 == 1 then bin = bin + (x - bin < 0.5 and -1 or 1) end
    key = key * 1000003 + (self.lattice and bin % count or bin)
  end
  return key
end

function Proximity:add(point, value)
  local key = self:key(point, 0)
  self.bins[key] = { point = point, value = value, next = self.bins[key] }
end

---The value of a point within the radius, and the step from its nearest image to `point`; nil if there is none.
function Proximity:find(point)
  for corner = 0, 7 do
    local entry = self.bins[self:key(point, corner)]
    while entry do
      local step = vector.sub(point, entry.point)
      for i = 1, self.lattice and 3 or 0 do step[i] = step[i] - math.floor(step[i] + 0.5) end
      if vector.norm(vector.combine(self.lattice or AXES, step)) < self.radius then return entry.value, step end
      entry = entry.next
    end
  end
end

return new
