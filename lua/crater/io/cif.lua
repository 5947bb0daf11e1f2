-- Crystallographic information files: the cell, the sites and the symmetry of an ordered structure.
local cell = require "crater.structure.cell"
local labels = require "crater.io.labels"
local options = require "crater.options"
local parse_blocks = require "crater.io.cif_syntax"
local symmetry = require "crater.io.cif_symmetry"
local text = require "crater.io.text"
local units = require "crater.units"
local validate = require "crater.structure.validate"
local vector = require "crater.vector"

local cif = {}

local Block = {}
Block.__index = Block

function Block:fail(token, ...) text.fail(self.name, token and token.line, ...) end

local function is_unknown(token)
  return not token or token.text == "?" or token.text == "." or not token.text:find "%S"
end

-- The values of the first of these tags that says anything.
function Block:column(...)
  for _, tag in ipairs { ... } do
    local column = self.tags[tag]
    if column and column.problem then self:fail(column, "%s", column.problem) end
    local earlier = column and column.earlier
    if earlier and (#column > 1 or #earlier ~= 1 or earlier[1].text ~= (column[1] or {}).text) then
      self:fail(column, "%s is given twice, here and on line %d: keep one", tag, earlier.line)
    end
    if column and (#column > 1 or not is_unknown(column[1])) then return column end
  end
end

function Block:value(...)
  local column = self:column(...)
  return column and column[1]
end

-- A number, without its uncertainty in brackets.
function Block:number(token, what)
  if not token then self:fail(nil, "%s is missing", what) end
  local x = text.number((token.text:gsub("%(%d*%)", "")))
  return x or self:fail(token, "%s must be a number, not %s", what, text.excerpt(token.text))
end

-- The first vector lies along x and the second in the xy plane.
local function read_lattice(block)
  local length, cos = {}, {}
  for i, axis in ipairs { "a", "b", "c" } do
    local tag, angle_tag = "_cell_length_" .. axis, "_cell_angle_" .. ({ "alpha", "beta", "gamma" })[i]
    local angle = block.tags[angle_tag] and block:number(block:value(angle_tag), angle_tag) or 90
    length[i] = block:number(block:value(tag), tag) * units.angstrom
    if length[i] <= 0 then block:fail(block:value(tag), "%s must be positive", tag) end
    if angle <= 0 or angle >= 180 then
      block:fail(block:value(angle_tag), "%s must lie between 0 and 180", angle_tag)
    end
    cos[i] = angle == 90 and 0.0 or math.cos(math.rad(angle))
  end
  local sin = math.sqrt(1 - cos[3] ^ 2)
  local y = (cos[1] - cos[2] * cos[3]) / sin
  local z2 = 1 - cos[2] ^ 2 - y ^ 2
  if z2 < 1e-12 or z2 ~= z2 then
    block:fail(block:value "_cell_angle_alpha", "the three cell angles enclose no volume")
  end
  local c = vector.scale(length[3], { cos[2], y, math.sqrt(z2) })
  return validate.lattice({ { length[1], 0, 0 }, { length[2] * cos[3], length[2] * sin, 0 }, c }, function(_, ...)
    block:fail(nil, ...)
  end)
end

-- The amount of each element in the sum formula, or nil.
local function read_formula(block)
  local token, amounts = (block.tags._chemical_formula_sum or {})[1], {}
  for _, part in ipairs(token and labels.formula(token.text) or {}) do
    amounts[part.symbol] = (amounts[part.symbol] or 0) + part.count
  end
  return next(amounts) and amounts or nil
end

local function read_site(block, row, prefix)
  local function field(tag)
    local token = (block:column("_atom_site_" .. tag) or {})[row]
    return not is_unknown(token) and token or nil
  end
  local first = block:column("_atom_site_" .. prefix .. "x")[row]
  local label = field "type_symbol" or field "label"
    or block:fail(first, "the site has neither a label nor a type symbol")
  if (field "calc_flag" or first).text:lower() == "dum" then return nil end
  if not label.text:find "^%a" then block:fail(label, "%s names no element", text.excerpt(label.text)) end
  if field "occupancy" and math.abs(block:number(field "occupancy", "the occupancy") - 1) > 1.5e-3 then
    local format = "site %s has occupancy %s: a calculation needs whole atoms, so build an ordered cell"
    block:fail(first, format, text.excerpt((field "label" or label).text), field("occupancy").text)
  end
  local point = {}
  for i, axis in ipairs { "x", "y", "z" } do
    local tag = "_atom_site_" .. prefix .. axis
    local token = (block:column(tag) or {})[row]
    point[i] = token and symmetry.fraction(token.text) or block:number(token, tag)
    if math.abs(point[i]) > 1e5 then block:fail(token, "%s is out of range", tag) end
  end
  local multiplicity = field "symmetry_multiplicity" or field "site_symmetry_multiplicity"
  return {
    label = label.text,
    line = first.line,
    point = point,
    multiplicity = multiplicity and text.count(multiplicity.text),
  }
end

local function read_sites(block, lattice)
  local prefix, sites = block:column "_atom_site_fract_x" and "fract_" or "cartn_", {}
  for row = 1, #(block:column("_atom_site_" .. prefix .. "x") or {}) do
    sites[#sites + 1] = read_site(block, row, prefix)
  end
  labels.resolve(sites, block.name, not block:column "_atom_site_type_symbol" and read_formula(block) or nil)
  for _, site in ipairs(sites) do
    local position = prefix == "cartn_" and vector.scale(units.angstrom, site.point)
    if not lattice then
      site.position = position
    else
      site.fractional = position and vector.apply(cell.dual(lattice), position) or site.point
    end
  end
  return sites
end

local function listed_operations(block, lattice)
  local column = block:column("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
  if not column then return nil end
  local operations = {}
  for i, token in ipairs(column) do
    local spelling = text.excerpt(token.text)
    operations[i] = symmetry.parse(token.text)
      or block:fail(token, "%s is not a symmetry operation like 'x, -y, z+1/2'", spelling)
    if not symmetry.fits(operations[i], lattice) then
      block:fail(token, "the operation %s does not suit the cell's lengths and angles", spelling)
    end
  end
  if not symmetry.is_group(operations, lattice) then
    block:fail(column, "the %d symmetry operations do not form a group: some are missing or mistyped", #operations)
  end
  return operations
end

-- The settings that the Hall symbol, the Hermann-Mauguin name or the number allows, and the token that was used.
local function named_operations(block, lattice)
  local hall = block:value("_space_group_name_hall", "_symmetry_space_group_name_hall")
  local name = block:value("_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full",
    "_space_group_name_h-m_ref")
  local number = block:value("_space_group_it_number", "_symmetry_int_tables_number")
  local code = block:value "_space_group_it_coordinate_system_code"
  if hall then
    local candidates, known = symmetry.lookup({ hall = hall.text }, lattice)
    if known or not name then return candidates, known, hall end
  end
  if not (name or number) then return nil end
  local given = {
    name = name and name.text,
    number = number and text.count(number.text),
    choice = code and code.text:match "^[12]",
  }
  local candidates, known = symmetry.lookup(given, lattice)
  return candidates, known, name or number
end

-- Whether the atoms have the formula's proportions; or, given formula units, its very numbers. Hydrogen is optional.
local function has_formula(atoms, formula, formula_units, with_hydrogen)
  local counts, ratio = {}, formula_units
  for _, atom in ipairs(atoms) do counts[atom.symbol] = (counts[atom.symbol] or 0) + 1 end
  for symbol, amount in pairs(formula) do
    if symbol ~= "H" or with_hydrogen then
      ratio = ratio or (counts[symbol] or 0) / amount
      if math.abs((counts[symbol] or 0) - ratio * amount) >= 0.02 * ratio * amount then return false end
    end
  end
  return true
end

-- Of two origins, the one that gives the multiplicities and the formula that the file states.
local function choose_origin(block, sites, candidates, lattice, token)
  local formula, z = read_formula(block), block:value "_cell_formula_units_z"
  local fitting = {}
  for _, operations in ipairs(candidates) do
    local atoms, multiplicities = symmetry.expand(sites, operations, lattice, validate.MAX_ATOMS)
    local fits = not formula or has_formula(atoms, formula, z and text.number(z.text))
    for i, site in ipairs(sites) do fits = fits and (site.multiplicity or multiplicities[i]) == multiplicities[i] end
    if fits then fitting[#fitting + 1] = operations end
  end
  if #fitting == 1 then return fitting[1] end
  block:fail(token, "space group %s has two origin choices: add :1 or :2 to its name, or list its operations",
    text.excerpt(token.text))
end

local function fill_cell(block, sites, lattice)
  local function expand(operations) return (symmetry.expand(sites, operations, lattice, validate.MAX_ATOMS)) end
  local listed = listed_operations(block, lattice)
  local candidates, known, token = named_operations(block, lattice)
  if listed then
    local atoms, named = expand(listed), candidates and candidates[1]
    if named and #named > #listed and #expand(named) > #atoms and #expand(candidates[#candidates]) > #atoms then
      local format = "space group %s has %d operations, but the file lists %d: complete the list, or name the group P 1"
      block:fail(token, format, text.excerpt(token.text), #named, #listed)
    end
    return atoms
  end
  local magnetic = block:column("_space_group_symop_magn_operation_xyz", "_space_group_symop_magn_centering_xyz")
  if magnetic then block:fail(magnetic, "magnetic space groups are not read: export the structure in P 1") end
  if not candidates then return sites end
  if #candidates == 0 then
    local problem = known and "does not suit the cell's lengths and angles" or "is unknown: list its operations"
    block:fail(token, "space group %s %s", text.excerpt(token.text), problem)
  end
  return expand(candidates[2] and choose_origin(block, sites, candidates, lattice, token) or candidates[1])
end

---@type crater.io.Reader
function cif.read(source, name, _, choose)
  local blocks = {}
  for _, tags in ipairs(parse_blocks(source, name)) do
    if tags._atom_site_fract_x or tags._atom_site_cartn_x then blocks[#blocks + 1] = tags end
  end
  if #blocks == 0 then text.fail(name, nil, "the file lists no atoms (there is no _atom_site_fract_x)") end
  local block = setmetatable({ tags = choose(blocks), name = name }, Block)
  if not (block.tags._atom_site_fract_x or block.tags._cell_length_a) then return { atoms = read_sites(block) } end
  local lattice = read_lattice(block)
  local atoms, formula = fill_cell(block, read_sites(block, lattice), lattice), read_formula(block)
  if formula and #atoms > 0 and not has_formula(atoms, formula, nil, true) then
    local token = block.tags._chemical_formula_sum[1]
    options.warn("%s:%d: the sites do not add up to the formula %s", name, token.line, text.excerpt(token.text))
  end
  return { atoms = atoms, lattice = lattice }
end

local function write_cell(lattice, put)
  for i, axis in ipairs { "a", "b", "c" } do
    put("_cell_length_%s %s", axis, text.digits(vector.norm(lattice[i]), units.angstrom))
  end
  for i, angle in ipairs { "alpha", "beta", "gamma" } do
    local cos = vector.dot(vector.unit(lattice[i % 3 + 1]), vector.unit(lattice[(i + 1) % 3 + 1]))
    put("_cell_angle_%s %.15g", angle, math.deg(math.acos(cos)))
  end
  put "_space_group_name_H-M_alt 'P 1'\n_space_group_IT_number 1\nloop_\n_space_group_symop_operation_xyz\n'x, y, z'"
end

---A crystal in space group P 1, or a molecule in Cartesian coordinates.
---@param structure crater.Structure
---@return string
function cif.write(structure)
  local lines, lattice = {}, structure.lattice
  local function put(format, ...) lines[#lines + 1] = format:format(...) end
  put("data_%s", structure:formula())
  if lattice then write_cell(lattice, put) end
  put "loop_\n_atom_site_label\n_atom_site_type_symbol"
  for _, axis in ipairs { "x", "y", "z" } do put("_atom_site_%s_%s", lattice and "fract" or "Cartn", axis) end
  -- A CIF cell is right-handed: reversing a left-handed one's vectors keeps the crystal from being mirrored.
  local hand = lattice and cell.determinant(lattice) < 0 and -1 or 1
  for i, atom in ipairs(structure.atoms) do
    local point = lattice and text.columns(vector.scale(hand, atom.fractional))
      or text.columns(atom.position, units.angstrom)
    put("%-6s %-2s%s", atom.symbol .. i, atom.symbol, point)
  end
  return table.concat(lines, "\n") .. "\n"
end

return cif
