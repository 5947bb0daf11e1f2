-- A model of a molecule's stiffness: redundant internal coordinates, each with a force constant. Springs weaken
-- exponentially as a bond lengthens, after Fischer and Almlöf, J. Phys. Chem. 96, 9768 (1992).
local bonds = require "crater.workflows.bonds"
local vector = require "crater.vector"

local springs = {}

---@class crater.Spring: crater.Coordinate
---@field stiffness number

---The sine below which an angle counts as straight.
springs.STRAIGHT = 0.25

local function add(model, kind, stiffness, atoms, direction)
  atoms.kind, atoms.stiffness, atoms.direction = kind, stiffness, direction
  model.list[#model.list + 1] = atoms
end

-- How much longer than a single bond. The radii of metals are too generous to tell a multiple bond by.
local function stretch(model, i, j)
  local single = bonds.single(model.structure, i, j)
  return math.max(model.structure:distance(i, j) - single, single > 4 and 0 or -0.7)
end

local function is_straight(model, a, b, c) return math.sin(model.structure:angle(a, b, c)) < springs.STRAIGHT end

-- Joins separate fragments by their closest contact, and steadies them by weak springs between other close atoms.
local function join_fragments(model)
  local joined, closest = bonds.reachable(model.neighbours, 1), nil
  for i in ipairs(model.neighbours) do
    for j in ipairs(joined[i] and model.neighbours or {}) do
      local gap = not joined[j] and stretch(model, i, j)
      if gap and (not closest or gap < closest.gap) then closest = { i, j, gap = gap } end
      if gap and gap < 3 then add(model, "bond", 0.015 * math.exp(-math.max(gap - 1.5, 0) * 2), { i, j }) end
    end
  end
  if not closest then return end
  bonds.add(model.neighbours, closest[1], closest[2])
  return join_fragments(model)
end

local function add_angle(model, a, b, c)
  local atoms = model.structure.atoms
  local plain = (atoms[a].z == 1 or atoms[c].z == 1) and 0.15 or 0.25
  local stiffness = plain * math.exp(-1.2 * math.max(stretch(model, a, b) + stretch(model, b, c), 0))
  if not is_straight(model, a, b, c) then return add(model, "angle", stiffness, { a, b, c }) end
  local line = vector.unit(vector.sub(atoms[c].position, atoms[a].position))
  local across = vector.perpendicular(line)
  add(model, "bend", stiffness / 2, { a, b, c }, across)
  add(model, "bend", stiffness / 2, { a, b, c }, vector.cross(line, across))
end

local function can_twist(model, a, b, c, d)
  return a ~= c and a ~= d and b ~= d and not is_straight(model, a, b, c) and not is_straight(model, b, c, d)
end

-- Angles cannot feel a flat centre of three bonds leaving its plane.
local function add_wags(model, centre)
  local around = model.neighbours[centre]
  for i = 1, #around == 3 and 3 or 0 do
    local a, b, c = around[i], around[i % 3 + 1], around[(i + 1) % 3 + 1]
    if can_twist(model, a, centre, b, c) then add(model, "dihedral", 0.008, { a, centre, b, c }) end
  end
end

-- The far end of the straight chain that starts with the bond from `from` to `to`.
local function chain_end(model, from, to)
  for _ in ipairs(model.neighbours) do
    local around = model.neighbours[to]
    local onward = #around == 2 and around[1] + around[2] - from
    if not (onward and is_straight(model, from, to, onward)) then break end
    from, to = to, onward
  end
  return to
end

-- The dihedrals about one bond share its stiffness, however many they are.
local function add_torsions(model, i, j)
  local b, c, found = chain_end(model, j, i), chain_end(model, i, j), {}
  for _, a in ipairs(b ~= c and model.neighbours[b] or {}) do
    for _, d in ipairs(model.neighbours[c]) do
      if can_twist(model, a, b, c, d) then found[#found + 1] = { a, b, c, d } end
    end
  end
  local stiffness = math.max(0.02 * math.exp(-4.5 * math.max(stretch(model, i, j), -0.4)), 1e-3)
  for _, atoms in ipairs(found) do
    add(model, "dihedral", stiffness / #found, atoms)
  end
end

local function add_springs_at(model, atom)
  for k, other in ipairs(model.neighbours[atom]) do
    if other < atom then
      local stiffness = 0.86 / bonds.single(model.structure, atom,
        other) * math.exp(-1.944 * stretch(model, atom, other))
      add(model, "bond", math.max(stiffness, 5e-3), { atom, other })
      add_torsions(model, atom, other)
    end
    for earlier = 1, k - 1 do
      add_angle(model, model.neighbours[atom][earlier], atom, other)
    end
  end
  add_wags(model, atom)
  -- Very weak springs on the positions themselves make the set complete, whatever the molecule's shape.
  for _, direction in ipairs { { 0.3, 0, 0 }, { 0, 0.3, 0 }, { 0, 0, 0.3 } } do
    add(model, "position", 5e-4, { atom }, direction)
  end
end

---@param structure crater.Structure
---@return crater.Spring[]
function springs.of(structure)
  local model = { structure = structure, neighbours = bonds.find(structure), list = {} }
  join_fragments(model)
  for atom in ipairs(structure.atoms) do
    add_springs_at(model, atom)
  end
  return model.list
end

---Whether the springs still suit a geometry: no angle that they rely on has become straight, or a straight one bent.
---@param list crater.Spring[]
---@param structure crater.Structure
---@return boolean
function springs.suit(list, structure)
  for _, spring in ipairs(list) do
    for first = 1, spring.held and 0 or #spring - 2 do
      local sine = math.sin(structure:angle(table.unpack(spring, first, first + 2)))
      if spring.kind == "bend" and sine > 2 * springs.STRAIGHT then return false end
      if spring.kind ~= "bend" and sine < springs.STRAIGHT / 2 then return false end
    end
  end
  return true
end

return springs
