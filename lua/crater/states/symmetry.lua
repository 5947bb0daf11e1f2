-- Symmetry-adapted combinations of any atom-centred basis, and the irreducible representations of orbitals.
local array = require "crater.array"
local characters = require "crater.states.characters"
local core = require "crater.core"
local matrix = require "crater.matrix"

local symmetry = {}

---@class crater.BasisShell
---@field atom integer
---@field l integer
---@field first integer the index of its first function; m runs from -l to l

---What one combination transforms as.
---@class crater.Species
---@field abelian string its representation in the subgroup of D2h
---@field parity integer under inversion
---@field l integer
---@field m integer in the standard frame

---The ways to name a species, by group. The second value tells degenerate partners apart.
---@type table<string, fun(species: crater.Species): string, integer?>
local NAMES = {
  Kh = function(species) return characters.spherical[species.l], species.m end,
  Cinfv = function(species) return characters.axial[math.abs(species.m)], species.m end,
  Dinfh = function(species)
    return characters.axial[math.abs(species.m)] .. (species.parity > 0 and "_g" or "_u"), species.m
  end,
  C1 = function() return "a" end,
}

local function naming(name)
  return NAMES[name] or function(species) return species.abelian end
end

---The group whose representations label the levels: the whole group of an atom or a linear molecule, and otherwise
---the subgroup of D2h.
---@param group crater.PointGroup
---@return string
function symmetry.finest(group) return NAMES[group.name] and group.name or group.subgroup end

-- The projection of one atom's function on a representation: a weight for each atom of the orbit, or nil.
local function project(group, atom, odd)
  local weights, count = {}, 0
  for i, flip in ipairs(characters.groups[group.subgroup].flips) do
    local image, sign = group.operations[i].permutation[atom], characters.sign(odd, flip)
    if image < atom or weights[image] == -sign then return nil end
    if not weights[image] then count = count + 1 end
    weights[image] = sign
  end
  for image, sign in pairs(weights) do
    weights[image] = sign / math.sqrt(count)
  end
  return weights
end

---@class crater.AdaptedBasis
---@field group crater.PointGroup
---@field vectors crater.Array orthogonal; its columns are the combinations
---@field species crater.Species[] by column
local Adapted = {}
Adapted.__index = Adapted

local function add_shell(adapted, atom, index, by_atom, rotation)
  local group, l = adapted.group, by_atom[atom][index].l
  for m = -l, l do
    for _, irrep in ipairs(characters.groups[group.subgroup].irreps) do
      local weights = project(group, atom, irrep[2] ~ characters.of_harmonic(l, m))
      if weights then
        table.insert(adapted.species, { abelian = irrep[1], parity = characters.sign(irrep[2], 7), l = l, m = m })
        for image, weight in pairs(weights) do
          for k, element in ipairs(rotation[l + m + 1]) do
            adapted.vectors:set(by_atom[image][index].first + k - 1, #adapted.species, weight * element)
          end
        end
      end
    end
  end
end

---Combines the functions of a basis so that each transforms as one representation.
---@param group crater.PointGroup
---@param basis { size: integer, shells: crater.BasisShell[] } equivalent atoms have the same shells, in the same order
---@return crater.AdaptedBasis
function symmetry.adapt(group, basis)
  local adapted = setmetatable({ group = group, vectors = array.zeros(basis.size, basis.size), species = {} }, Adapted)
  local by_atom, rotations = {}, {}
  for atom in ipairs(group.operations[1].permutation) do
    by_atom[atom] = {}
  end
  for _, shell in ipairs(basis.shells) do
    table.insert(by_atom[shell.atom], shell)
    rotations[shell.l] = rotations[shell.l] or core.orbitals.harmonic_rotation(shell.l, group.axes):totable()
  end
  for atom, shells in ipairs(by_atom) do
    for index, shell in ipairs(shells) do
      add_shell(adapted, atom, index, by_atom, rotations[shell.l])
    end
  end
  return adapted
end

---The combinations, sorted into one set for each partner of each representation.
---@param name string the group: the molecule's finest, its subgroup of D2h, or "C1"
---@return { irrep: string, columns: integer[] }[]
function Adapted:sets(name)
  local sets, by_key = {}, {}
  for column, species in ipairs(self.species) do
    local irrep, partner = naming(name)(species)
    local key = irrep .. " " .. (partner or 0)
    if not by_key[key] then
      by_key[key] = { irrep = irrep, columns = {} }
      sets[#sets + 1] = by_key[key]
    end
    table.insert(by_key[key].columns, column)
  end
  return sets
end

-- Levels of one spin that lie so close that they may have mixed freely.
local function clusters(levels)
  local found, open = {}, {}
  for i, level in ipairs(levels) do
    local cluster = open[level.spin]
    if not cluster or level.energy - levels[cluster[#cluster]].energy > 1e-3 then
      cluster = {}
      found[#found + 1], open[level.spin] = cluster, cluster
    end
    cluster[#cluster + 1] = i
  end
  return found
end

local function largest(weights, room)
  local best
  for k, weight in ipairs(weights) do
    if room[k] > 0.5 and (not best or weight > weights[best]) then best = k end
  end
  return best
end

-- Deals a cluster's total weight out to its levels. Returns false if an occupied one belongs to no representation.
local function assign(levels, cluster, weights, irreps)
  local room, everywhere, pure = {}, {}, true
  for k in ipairs(irreps) do
    room[k], everywhere[k] = 0, 1
    for _, i in ipairs(cluster) do
      room[k] = room[k] + weights[i][k]
    end
    if math.abs(room[k] - math.floor(room[k] + 0.5)) > 0.15 then pure = false end
  end
  for _, i in ipairs(cluster) do
    local k = largest(weights[i], room) or largest(weights[i], everywhere)
    levels[i].irrep, room[k] = irreps[k], room[k] - 1
  end
  return pure or levels[cluster[1]].occupation < 1e-3
end

local function label_in(adapted, name, levels, shares)
  local irreps, index, groups, pure = {}, {}, {}, true
  for column, species in ipairs(adapted.species) do
    local irrep = naming(name)(species)
    if not index[irrep] then
      irreps[#irreps + 1] = irrep
      index[irrep] = #irreps
    end
    groups[column] = index[irrep]
  end
  local weights = matrix.column_sums(shares, groups, #irreps)
  for _, cluster in ipairs(clusters(levels)) do
    pure = assign(levels, cluster, weights, irreps) and pure
  end
  return pure
end

---Sets the `irrep` of each level from its orbital, in the finest group that the occupied orbitals respect.
---@param levels crater.Level[] ascending
---@param C crater.Array their orbitals, as columns
---@param SC crater.Array the overlap matrix times C
---@return string group
function Adapted:label(levels, C, SC)
  local shares = self.vectors:matmul(C, "TN"):times(self.vectors:matmul(SC, "TN"))
  local group = self.group
  for _, name in ipairs { symmetry.finest(group), group.name == "Dinfh" and "Cinfv" or group.subgroup, "C1" } do
    if label_in(self, name, levels, shares) or name == "C1" then return name end
  end
end

return symmetry
