-- The named points of the Brillouin zone and the standard paths between them, after Setyawan and Curtarolo,
-- Comput. Mater. Sci. 49, 299 (2010). They belong to the crystal, so any choice of its cell gives the same points.

local cells = require "crater.structure.cell"
local options = require "crater.options"
local vector = require "crater.vector"

local zone = {}

-- The primitive vectors in terms of the conventional ones, by the first letter of the group's name.
local CENTRINGS = {
  P = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } },
  F = { { 0, 0.5, 0.5 }, { 0.5, 0, 0.5 }, { 0.5, 0.5, 0 } },
  I = { { -0.5, 0.5, 0.5 }, { 0.5, -0.5, 0.5 }, { 0.5, 0.5, -0.5 } },
  C = { { 0.5, -0.5, 0 }, { 0.5, 0.5, 0 }, { 0, 0, 1 } },
  A = { { 1, 0, 0 }, { 0, 0.5, -0.5 }, { 0, 0.5, 0.5 } },
  R = { { 2 / 3, 1 / 3, 1 / 3 }, { -1 / 3, 1 / 3, 1 / 3 }, { -1 / 3, -2 / 3, 1 / 3 } },
}

-- By Bravais lattice: the path, and the points in fractions of the primitive cell's reciprocal vectors.
-- Each takes the conventional and the primitive vectors.
local LATTICES = {}

---@return string path, table<string, crater.Vector> points
function LATTICES.cP() return "G X M G R X | M R", { X = { 0, 0.5, 0 }, M = { 0.5, 0.5, 0 }, R = { 0.5, 0.5, 0.5 } } end

---@return string path, table<string, crater.Vector> points
function LATTICES.cF()
  return "G X W K G L U W L K | U X", {
    X = { 0.5, 0, 0.5 }, W = { 0.5, 0.25, 0.75 }, K = { 0.375, 0.375, 0.75 }, L = { 0.5, 0.5, 0.5 },
    U = { 0.625, 0.25, 0.625 },
  }
end

---@return string path, table<string, crater.Vector> points
function LATTICES.cI()
  return "G H N G P H | P N", { H = { 0.5, -0.5, 0.5 }, N = { 0, 0, 0.5 }, P = { 0.25, 0.25, 0.25 } }
end

---@return string path, table<string, crater.Vector> points
function LATTICES.hP()
  return "G M K G A L H A | L M | K H", {
    M = { 0.5, 0, 0 }, K = { 1 / 3, 1 / 3, 0 }, A = { 0, 0, 0.5 }, L = { 0.5, 0, 0.5 }, H = { 1 / 3, 1 / 3, 0.5 },
  }
end

---@param primitive crater.Vector[]
---@return string path, table<string, crater.Vector> points
function LATTICES.hR(_, primitive)
  local cosine = vector.dot(primitive[1], primitive[2]) / vector.dot(primitive[1], primitive[1])
  local eta = cosine > 0 and (1 + 4 * cosine) / (2 + 4 * cosine) or (1 + cosine) / (2 - 2 * cosine)
  local nu = 0.75 - eta / 2
  if cosine > 0 then
    return "G L B1 | B Z G X | Q F P1 Z | L P", {
      B = { eta, 0.5, 1 - eta }, B1 = { 0.5, 1 - eta, eta - 1 }, F = { 0.5, 0.5, 0 }, L = { 0.5, 0, 0 },
      P = { eta, nu, nu }, P1 = { 1 - nu, 1 - nu, 1 - eta }, Q = { 1 - nu, nu, 0 }, X = { nu, 0, -nu },
      Z = { 0.5, 0.5, 0.5 },
    }
  end
  return "G P Z Q G F P1 Q1 L Z", {
    F = { 0.5, -0.5, 0 }, L = { 0.5, 0, 0 }, P = { 1 - nu, -nu, 1 - nu }, P1 = { nu, nu - 1, nu - 1 },
    Q = { eta, eta, eta }, Q1 = { 1 - eta, -eta, -eta }, Z = { 0.5, -0.5, 0.5 },
  }
end

---@return string path, table<string, crater.Vector> points
function LATTICES.tP()
  return "G X M G Z R A Z | X R | M A", {
    X = { 0, 0.5, 0 }, M = { 0.5, 0.5, 0 }, Z = { 0, 0, 0.5 }, R = { 0, 0.5, 0.5 }, A = { 0.5, 0.5, 0.5 },
  }
end

---@param conventional crater.Vector[]
---@return string path, table<string, crater.Vector> points
function LATTICES.tI(conventional)
  local ratio = (vector.norm(conventional[3]) / vector.norm(conventional[1])) ^ 2
  local points = { N = { 0, 0.5, 0 }, P = { 0.25, 0.25, 0.25 }, X = { 0, 0, 0.5 } }
  local eta, zeta = (1 + math.min(ratio, 1 / ratio)) / 4, 0.5 / ratio
  if ratio < 1 then
    points.M, points.Z, points.Z1 = { -0.5, 0.5, 0.5 }, { eta, eta, -eta }, { -eta, 1 - eta, eta }
    return "G X M G Z P N Z1 M | X P", points
  end
  points.S, points.S1, points.Z = { -eta, eta, eta }, { eta, 1 - eta, -eta }, { 0.5, 0.5, -0.5 }
  points.Y, points.Y1 = { -zeta, zeta, 0.5 }, { 0.5, 0.5, -zeta }
  return "G X Y S G Z S1 N P Y1 Z | X P", points
end

---@return string path, table<string, crater.Vector> points
function LATTICES.oP()
  return "G X S Y G Z U R T Z | Y T | U X | S R", {
    X = { 0.5, 0, 0 }, Y = { 0, 0.5, 0 }, Z = { 0, 0, 0.5 }, S = { 0.5, 0.5, 0 }, U = { 0.5, 0, 0.5 },
    T = { 0, 0.5, 0.5 }, R = { 0.5, 0.5, 0.5 },
  }
end

-- Any other lattice: from Gamma to the seven points that time reversal leaves alone.
---@return string path, table<string, crater.Vector> points
local function general()
  return "X G Y | L G Z | N G M | R G", {
    X = { 0.5, 0, 0 }, Y = { 0, 0.5, 0 }, Z = { 0, 0, 0.5 }, L = { 0.5, 0.5, 0 }, N = { 0.5, 0, 0.5 },
    M = { 0, 0.5, 0.5 }, R = { 0.5, 0.5, 0.5 },
  }
end

---The standard path and the named points of a crystal.
---@param group crater.SpaceGroup
---@return string path as "G X W | K G"
---@return table<string, crater.Vector> points in fractions of the reciprocal vectors of the group's cell
function zone.standard(group)
  local number, centring = group.number, group.name:sub(1, 1)
  local family = number >= 195 and "c" or number >= 143 and "h" or number >= 75 and "t" or number >= 16 and "o" or "m"
  local primitive = {}
  for i, row in ipairs(CENTRINGS[centring]) do
    primitive[i] = vector.combine(group.conventional, row)
  end
  local path, fractions = (LATTICES[family .. centring] or general)(group.conventional, primitive)
  local points, dual = { G = { 0, 0, 0 } }, cells.dual(primitive)
  for label, k in pairs(fractions) do
    points[label] = vector.apply(group.cell.lattice, vector.combine(dual, k))
  end
  return path, points
end

---A k-point in fractions of the reciprocal vectors, from those or from a label.
---@param group crater.SpaceGroup
---@param k string|number[]
---@return crater.Vector
function zone.point(group, k)
  if type(k) == "string" then
    local _, points = zone.standard(group)
    local label = (k == "Γ" or k:lower() == "gamma") and "G" or k:upper()
    return points[label] or error(options.unknown("k-point", k, options.keys(points)), 0)
  end
  if type(k) ~= "table" or #k ~= 3 then options.fail 'a k-point must be a label, as "X", or three fractions' end
  return { options.number(k[1], "k"), options.number(k[2], "k"), options.number(k[3], "k") }
end

---The corners of a path. One that follows a "|" is reached by a jump.
---@param group crater.SpaceGroup
---@param path? string|table
---@return { label: string, k: crater.Vector, jump: boolean }[]
local function corners_of(group, path)
  local entries, corners, jump = path or zone.standard(group), {}, true
  if type(entries) == "string" then
    local text = entries:gsub("Γ", "G"):gsub("[Gg]amma", "G"):gsub(",", "|")
    entries = {}
    for word in text:gmatch "[^%s%-]%d*" do
      entries[#entries + 1] = word
    end
  end
  for _, entry in ipairs(options.table(entries, "the path")) do
    if entry ~= "|" then
      local k = zone.point(group, entry)
      local label = type(entry) == "string" and entry or entry.label or ("(%g %g %g)"):format(table.unpack(k))
      corners[#corners + 1] = { label = tostring(label), k = k, jump = jump }
    end
    jump = entry == "|"
  end
  return corners
end

---@class crater.Path
---@field k crater.Vector[] in fractions of the reciprocal vectors
---@field distances number[] along the path, in 1/bohr; a jump repeats one
---@field ticks { label: string, distance: number }[] the corners; the two ends of a jump share a label, as "K|U"

---About `count` evenly spaced k-points along a path.
---@param group crater.SpaceGroup
---@param path? string|table as "G X W | K G", or a list of labels, fractions and "|"; the standard one by default
---@param count integer
---@return crater.Path
function zone.path(group, path, count)
  local corners, total = corners_of(group, path), 0
  local reciprocal = cells.scale(2 * math.pi, cells.dual(group.cell.lattice))
  for i, corner in ipairs(corners) do
    corner.length = corner.jump and 0 or vector.norm(vector.combine(reciprocal, vector.sub(corner.k, corners[i - 1].k)))
    total = total + corner.length
  end
  if total == 0 then options.fail 'a path needs two different points, as "G X"' end
  local samples, covered = { k = {}, distances = {}, ticks = {} }, 0
  for i, corner in ipairs(corners) do
    local from = corner.jump and corner.k or corners[i - 1].k
    local steps = math.max(1, math.ceil(count * corner.length / total))
    for step = 1, steps do
      table.insert(samples.k, vector.add(from, vector.scale(step / steps, vector.sub(corner.k, from))))
      table.insert(samples.distances, covered + corner.length * (step / steps))
    end
    covered = covered + corner.length
    local shared = corner.jump and table.remove(samples.ticks)
    table.insert(samples.ticks, { label = (shared and shared.label .. "|" or "") .. corner.label, distance = covered })
  end
  return samples
end

return zone
