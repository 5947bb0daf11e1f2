-- How a molecule's electrons are divided between the spins, and how they fill the levels.
local characters = require "crater.states.characters"

local occupations = {}

-- Grids and rounded coordinates split a degenerate level by much less than this, in hartree.
local DEGENERATE = 1e-3
local NEGLIGIBLE = 1e-12

---@class crater.OccupationPlan
---@field channels integer 1 if restricted, 2 if polarised
---@field capacity integer electrons in a full orbital
---@field electrons number[] by channel
---@field fixed table<string, number[]> electrons by irreducible representation and channel
---@field shared boolean
---@field smearing number
local Plan = {}
Plan.__index = Plan

local function is_count(x) return type(x) == "number" and x >= 0 and x < math.huge end

local function fixed_counts(given)
  local fixed = {}
  for irrep, count in pairs(type(given) == "table" and given or {}) do
    if is_count(count) then count = { count / 2, count / 2 } end
    if not (type(irrep) == "string" and type(count) == "table" and #count == 2 and is_count(count[1]) and is_count(count[2])) then
      error(("occupations: the entry %s must read like sigma_g = { up, down }, with counts of zero or more"):format(irrep), 0)
    end
    fixed[irrep] = { count[1], count[2] }
  end
  return fixed
end

---Whether a calculation has two spin channels: as asked, or else if anything sets up and down apart.
---@param structure crater.Structure
---@param controls? crater.Controls
---@return boolean
function occupations.polarized(structure, controls)
  controls = controls or {}
  if controls.spin then return controls.spin == "polarized" end
  for _, atom in ipairs(structure.atoms) do
    if (atom.moment or 0) ~= 0 then return true end
  end
  for _, count in pairs(fixed_counts(controls.occupations)) do
    if count[1] ~= count[2] then return true end
  end
  return (structure.multiplicity or 1) > 1
end

local function electrons_by_spin(structure, electrons)
  local unpaired = structure.multiplicity - 1
  if unpaired > electrons + NEGLIGIBLE then
    error(("multiplicity %g needs %g unpaired electrons, but the method has only %g"):format(unpaired + 1, unpaired,
      electrons), 0)
  end
  return { (electrons + unpaired) / 2, (electrons - unpaired) / 2 }
end

---The rule by which levels are filled.
---@param structure crater.Structure
---@param electrons number those that the method treats
---@param controls? crater.Controls
---@return crater.OccupationPlan
function occupations.plan(structure, electrons, controls)
  controls = controls or {}
  local polarized, fixed = occupations.polarized(structure, controls), fixed_counts(controls.occupations)
  for irrep, count in pairs(polarized and {} or fixed) do
    fixed[irrep] = { count[1] + count[2] }
  end
  return setmetatable({
    channels = polarized and 2 or 1,
    capacity = polarized and 1 or 2,
    electrons = polarized and electrons_by_spin(structure, electrons) or { electrons },
    fixed = fixed,
    shared = controls.occupations == "shared",
    smearing = controls.smearing or 0,
  }, Plan)
end

---A copy of a list of levels in ascending order. Equal energies keep their order.
---@generic T
---@param levels T[]
---@return T[]
function occupations.ascending(levels)
  local sorted, place = {}, {}
  for i, level in ipairs(levels) do
    sorted[i], place[level] = level, i
  end
  table.sort(sorted, function(a, b) return a.energy < b.energy or a.energy == b.energy and place[a] < place[b] end)
  return sorted
end

-- Fills sets of `partners` consecutive levels from below, and returns the last level that got anything.
local function fill_from_below(levels, electrons, capacity, partners)
  local top
  for i, level in ipairs(levels) do
    local left = electrons / partners - (i - 1) // partners * capacity
    level.occupation = left > NEGLIGIBLE and math.min(left, capacity) + 0.0 or 0.0
    if level.occupation > 0 then top = level end
  end
  return top
end

local function share(levels, top)
  local set, electrons = {}, 0
  for _, level in ipairs(levels) do
    local alike = characters.dimension(level.irrep) == characters.dimension(top.irrep)
    if alike and math.abs(level.energy - top.energy) < DEGENERATE then
      set[#set + 1], electrons = level, electrons + level.occupation
    end
  end
  for _, level in ipairs(set) do
    level.occupation = electrons / #set
  end
end

local function fermi_dirac(levels, potential, width, capacity)
  local electrons = 0
  for _, level in ipairs(levels) do
    local x = (level.energy - potential) / width
    level.occupation = x > 32 and 0.0 or x < -32 and capacity + 0.0 or capacity / (1 + math.exp(x))
    electrons = electrons + level.occupation
  end
  return electrons
end

-- Returns -TS.
local function smear(levels, electrons, capacity, width)
  local low, high = levels[1].energy - 40 * width, levels[#levels].energy + 40 * width
  for _ = 1, 80 do
    local middle = (low + high) / 2
    local excess = fermi_dirac(levels, middle, width, capacity) - electrons
    if math.abs(excess) < 1e-13 then break end
    if excess > 0 then
      high = middle
    else
      low = middle
    end
  end
  local sum = 0
  for _, level in ipairs(levels) do
    local f = level.occupation / capacity
    if f > 0 and f < 1 then sum = sum + f * math.log(f) + (1 - f) * math.log(1 - f) end
  end
  return capacity * width * sum
end

local function check_room(levels, electrons, capacity, where)
  if electrons > #levels * capacity + NEGLIGIBLE then
    local message = "%g electrons do not fit into the %d orbitals %s: use a larger basis, or other occupations"
    error(message:format(electrons, #levels, where), 0)
  end
end

local function fill_channel(plan, channel, levels, smearing)
  local free, by_irrep, electrons = {}, {}, plan.electrons[channel]
  for irrep in pairs(plan.fixed) do
    by_irrep[irrep] = {}
  end
  for _, level in ipairs(levels) do
    table.insert(by_irrep[level.irrep] or free, level)
  end
  for irrep, own in pairs(by_irrep) do
    local count = plan.fixed[irrep][channel]
    check_room(own, count, plan.capacity, "of " .. irrep)
    fill_from_below(own, count, plan.capacity, characters.dimension(irrep) or 1)
    electrons = electrons - count
  end
  if electrons < -NEGLIGIBLE then
    local message = "the occupations hold %g %selectrons, but the charge and multiplicity give only %g"
    local kind = plan.channels == 1 and "" or channel == 1 and "up " or "down "
    error(message:format(plan.electrons[channel] - electrons, kind, plan.electrons[channel]), 0)
  end
  check_room(free, electrons, plan.capacity, "that are left to fill")
  local top = fill_from_below(free, electrons, plan.capacity, 1)
  if top and smearing > 0 then return smear(free, electrons, plan.capacity, smearing) end
  if top and plan.shared then share(free, top) end
  return 0
end

---Sets the `occupation` of each level.
---@param levels { energy: number, spin: integer?, irrep: string? }[] one for each orbital, in any order
---@param smearing? number a width that replaces the plan's, if it is larger
---@return number entropy_term -TS, which makes the energy a free energy
function Plan:fill(levels, smearing)
  local by_channel, entropy_term = { {}, {} }, 0
  for _, level in ipairs(occupations.ascending(levels)) do
    table.insert(by_channel[level.spin == 2 and 2 or 1], level)
  end
  for channel = 1, self.channels do
    entropy_term = entropy_term + fill_channel(self, channel, by_channel[channel],
      math.max(smearing or 0, self.smearing))
  end
  return entropy_term
end

---The highest occupied and the lowest empty level. Of a smeared level, a thousandth of an electron counts as none.
---@generic T
---@param levels T[]
---@param spin? integer to look at one spin only
---@return T? homo
---@return T? lumo
function occupations.frontier(levels, spin)
  local homo, lumo
  for _, level in ipairs(levels) do
    if not spin or level.spin == spin then
      if level.occupation > 1e-3 then
        if not homo or level.energy >= homo.energy then homo = level end
      elseif not lumo or level.energy < lumo.energy then
        lumo = level
      end
    end
  end
  return homo, lumo
end

---The smallest distance from an occupied level up to an empty one of the same spin; negative if they are inverted.
---@param levels crater.Level[]
---@return number
function occupations.gap(levels)
  local gap = math.huge
  for spin = 0, 2 do
    local homo, lumo = occupations.frontier(levels, spin)
    if homo and lumo then gap = math.min(gap, lumo.energy - homo.energy) end
  end
  return gap
end

---Gives each level a `label` such as "3sigma_g" or "2p": its irreducible representation, counted from below.
---@param levels crater.Level[] ascending
function occupations.label(levels)
  local counts = { [0] = {}, {}, {} }
  for _, level in ipairs(levels) do
    local seen, irrep = counts[level.spin or 0], level.irrep
    local partners = characters.dimension(irrep) or 1
    local l = irrep == characters.spherical[partners // 2] and partners // 2 or 0
    level.label = (seen[irrep] or 0) // partners + 1 + l .. irrep
    seen[irrep] = (seen[irrep] or 0) + 1
  end
end

return occupations
