-- Space groups as CIF files give them (operations or names), and the filling of a cell from its asymmetric unit.
-- An operation is { rotation = three rows, translation = vector }, on fractional coordinates.
local cell = require "crater.structure.cell"
local proximity = require "crater.structure.proximity"
local text = require "crater.io.text"
local vector = require "crater.vector"

local symmetry = {}

local SAME_SITE = 0.1 -- bohr: above the rounding of three decimals, far below any bond
local AXIS = { x = 1, y = 2, z = 3 }

---The value of a decimal, or of a fraction such as "1/3"; nil for anything else.
function symmetry.fraction(word)
  local top, bottom = word:match "^([%d.]+)/([%d.]+)$"
  local x = top and (text.number(top) or 0 / 0) / (text.number(bottom) or 0) or text.number(word)
  return text.is_finite(x) and x or nil
end

local function parse_component(component)
  local row, shift = { 0, 0, 0 }, 0
  local rest = ("+" .. component):gsub("^%+([-+])", "%1"):gsub("%+%-", "-"):gsub("([-+])([%d./]*)%*?([xyz]?)",
    function(sign, size, axis)
    local value = size == "" and axis ~= "" and 1 or symmetry.fraction(size)
    if not value then return nil end
    if sign == "-" then value = -value end
    if axis == "" then shift = shift + value else row[AXIS[axis]] = row[AXIS[axis]] + value end
    return ""
  end)
  local twenty_fourths = math.floor(24 * shift + 0.5) -- 0.333 stands for a third
  if math.abs(shift - twenty_fourths / 24) < 1e-3 then shift = twenty_fourths / 24 end
  return rest == "" and row or nil, shift
end

---The operation that a text such as "1/2-y, x+0.5, -Z" spells, or nil.
---@param spelling string
---@return table?
function symmetry.parse(spelling)
  local plain = spelling:lower():gsub("[()'\"]", "")
  local components = { plain:gsub("%s", ""):match "^([^,]+),([^,]+),([^,]+),?$" }
  if #components == 0 then components = text.fields(plain) end
  if #components ~= 3 then return nil end
  local rotation, translation = {}, {}
  for i, component in ipairs(components) do
    rotation[i], translation[i] = parse_component(component)
    if not rotation[i] then return nil end
  end
  return math.abs(cell.determinant(rotation)) == 1 and { rotation = rotation, translation = translation } or nil
end

local function apply(operation, point)
  return vector.add(vector.apply(operation.rotation, point), operation.translation)
end

---Whether an operation keeps the lengths and angles of the cell, as well as a refinement gives them.
function symmetry.fits(operation, lattice)
  local r, images = operation.rotation, {}
  for i = 1, 3 do
    images[i] = vector.combine(lattice, { r[1][i], r[2][i], r[3][i] })
    for j = 1, i do
      local change = vector.dot(images[i], images[j]) - vector.dot(lattice[i], lattice[j])
      if math.abs(change) > 4e-3 * vector.norm(lattice[i]) * vector.norm(lattice[j]) then return false end
    end
  end
  return true
end

---Whether the operations are closed under products: their orbit of a general point must map onto itself.
function symmetry.is_group(operations, lattice)
  local orbit, points = proximity(0.02, lattice), {}
  for i, operation in ipairs(operations) do
    points[i] = apply(operation, { 0.0713, 0.1937, 0.3259 })
    orbit:add(points[i], true)
  end
  for i = #operations, 1, -(#operations // 8 + 1) do
    for _, point in ipairs(points) do
      if not orbit:find(apply(operations[i], point)) then return false end
    end
  end
  return true
end

-- The mean of the images that fall on the site: 0.3333 becomes the exact special position.
local function idealize(point, operations, lattice)
  local site, sum, count = proximity(SAME_SITE, lattice), { 0, 0, 0 }, 0
  site:add(point, true)
  for _, operation in ipairs(operations) do
    local found, step = site:find(apply(operation, point))
    if found then sum, count = vector.add(sum, step), count + 1 end
  end
  return vector.add(point, vector.scale(1 / math.max(count, 1), sum))
end

local function wrap(point)
  for i = 1, 3 do point[i] = math.abs(point[i] - math.floor(point[i] + 0.5)) < 1e-12 and 0.0 or point[i] % 1 end
  return point
end

---All the atoms of the cell, and how many each site gave. A site that repeats an earlier one's image gives none.
---@param sites { symbol: string, fractional: crater.Vector, line: integer }[]
---@param most integer stop after this many atoms
---@return table[] atoms
---@return integer[] multiplicities
function symmetry.expand(sites, operations, lattice, most)
  if #operations == 1 then return sites, {} end
  local atoms, multiplicities, filled = {}, {}, proximity(SAME_SITE, lattice)
  for i, site in ipairs(sites) do
    local point, before = idealize(site.fractional, operations, lattice), #atoms
    for _, operation in ipairs(operations) do
      local image = wrap(apply(operation, point))
      if filled:find(image) ~= site.symbol then
        filled:add(image, site.symbol)
        atoms[#atoms + 1] = { symbol = site.symbol, fractional = image, line = site.line }
      end
    end
    multiplicities[i] = #atoms - before
    if #atoms > most then break end
  end
  return atoms, multiplicities
end

local function squeeze(name) return (name:lower():gsub("[%s_()]", "")) end

-- The names of a setting: short and full, monoclinic without its 1s, cubic without the bar, and before the e glide.
local function spellings(setting)
  local names = { squeeze(setting.full) }
  if setting.number >= 3 and setting.number <= 15 then
    names[2] = squeeze(setting.full:gsub(" 1%f[ \0]", ""))
  else
    names[2] = squeeze(setting.short)
    names[3] = setting.number >= 195 and names[2]:gsub("%-3", "3") or nil
  end
  return names
end

local BEFORE_E_GLIDE =
  { abm2 = "aem2", aba2 = "aea2", cmca = "cmce", cmma = "cmme", ccca = "ccce", bmab = "bmeb", abma = "aema" }
for old, new in pairs { bbcm = "bbem", acam = "aeam", ccmb = "ccme", bba2 = "bbe2", c2cb = "c2ce" } do
  BEFORE_E_GLIDE[old] = new
end
BEFORE_E_GLIDE["c2/m2/c21/a"] = "cmce"

local function matcher(given)
  if given.hall then
    local hall = table.concat(text.fields(given.hall:lower():gsub("_", " ")), " ")
    return function(setting) return setting.hall:lower() == hall end
  end
  if not given.name then return function(setting) return setting.number == given.number end end
  local name = squeeze(given.name):gsub("originchoice", ":"):gsub("^h(%-?3)", "r%1")
  local stem, choice = name:match "^(..-):+([12hr])$"
  if not stem then stem, choice = name:match "^(..-):?([szhr])$" end
  choice = ({ s = "1", z = "2" })[choice] or choice or given.choice
  name = BEFORE_E_GLIDE[stem or name] or stem or name
  return function(setting)
    if choice and setting.choice:find "^[12HR]" and setting.choice:sub(1, 1):lower() ~= choice then return false end
    for _, spelling in ipairs(spellings(setting)) do
      if spelling == name then return true end
    end
  end
end

local function all_fit(operations, lattice)
  for _, operation in ipairs(operations) do
    if not symmetry.fits(operation, lattice) then return false end
  end
  return true
end

---The operations of each setting that has the given name and suits the cell: one list, or one for each origin.
---@param given { hall: string?, name: string?, number: integer?, choice: string? }
---@return table[][] candidates
---@return boolean known whether any setting has the name
function symmetry.lookup(given, lattice)
  local tables = require("crater.core").space_group_tables
  local matches, candidates, seen, known = matcher(given), {}, {}, false
  for index, setting in ipairs(tables.settings()) do
    local origin = setting.choice:match "^[12]" or ""
    if matches(setting) and not seen[origin] then
      local operations = tables.operations(index)
      known = true
      if all_fit(operations, lattice) then candidates[#candidates + 1], seen[origin] = operations, true end
    end
  end
  return candidates, known
end

return symmetry
