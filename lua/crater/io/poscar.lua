-- VASP's POSCAR and CONTCAR, in the forms of versions 4 to 6.
local cell = require "crater.structure.cell"
local labels = require "crater.io.labels"
local text = require "crater.io.text"
local units = require "crater.units"
local vector = require "crater.vector"

local poscar = {}

local Cursor = {}
Cursor.__index = Cursor

function Cursor:fail(...) text.fail(self.name, self.at, ...) end

-- The words of the line after the current one, without its comment.
function Cursor:peek() return text.fields((self.lines[self.at + 1] or ""):match "^[^!#]*") end

function Cursor:take(what)
  if not self.lines[self.at + 1] then self:fail("the file ends before %s: is it cut short?", what) end
  local fields = self:peek()
  self.at = self.at + 1
  return fields
end

local function leading(fields, convert)
  local values = {}
  while convert(fields[#values + 1]) do values[#values + 1] = convert(fields[#values + 1]) end
  return values
end

function Cursor:triple(what)
  local fields = self:take(what)
  local numbers = leading(fields, text.number)
  if #numbers < 3 then self:fail("expected three numbers for %s, not %s", what, text.excerpt(self.lines[self.at])) end
  return { numbers[1], numbers[2], numbers[3] }, fields
end

local function times(a, b) return { a[1] * b[1], a[2] * b[2], a[3] * b[3] } end

-- The lattice in bohr, and the factors that take the file's x, y and z to bohr.
local function read_lattice(cursor)
  local scale = leading(cursor:take "the scale", text.number)
  if not (#scale == 1 and scale[1] ~= 0 or #scale == 3 and math.min(table.unpack(scale)) > 0) then
    cursor:fail("expected a scale, a negative volume or three scales, not %s", text.excerpt(cursor.lines[cursor.at]))
  end
  local rows = {}
  for i = 1, 3 do rows[i] = cursor:triple("lattice vector " .. i) end
  if scale[1] < 0 then scale[1] = math.abs(scale[1] / cell.determinant(rows)) ^ (1 / 3) end
  scale = vector.scale(units.angstrom, { scale[1], scale[2] or scale[1], scale[3] or scale[1] })
  return { times(rows[1], scale), times(rows[2], scale), times(rows[3], scale) }, scale
end

-- The names (none in version 4) and the counts. Long lists wrap over several lines.
local function read_species(cursor)
  local names, counts = {}, {}
  while (cursor:peek()[1] or ""):find "^%a" do
    for _, word in ipairs(cursor:take "the elements") do names[#names + 1] = { label = word, line = cursor.at } end
  end
  repeat
    local fields = cursor:take "the numbers of atoms"
    local numbers = leading(fields, text.count)
    if #numbers == 0 or text.number(fields[#numbers + 1]) then
      cursor:fail("expected the number of atoms of each element, not %s", text.excerpt(cursor.lines[cursor.at]))
    end
    table.move(numbers, 1, #numbers, #counts + 1, counts)
  until #counts >= #names or not text.count(cursor:peek()[1])
  if #names > 0 and #names ~= #counts then
    cursor:fail("%d elements are named, but %d counts follow", #names, #counts)
  end
  return names, counts
end

-- A title gives the elements if it starts with one symbol for each count, or with a formula that fits the counts.
local function title_species(title, counts)
  local words, parts, bare = text.fields(title), {}, true
  for _, word in ipairs(words) do
    local found = labels.formula((word:gsub("^(%a+)[_/].*", "%1")))
    if not found then break end
    bare = bare and #found == 1 and not word:find "^%a+%d"
    table.move(found, 1, #found, #parts + 1, parts)
  end
  if #parts ~= #counts then return nil end
  local names = {}
  for i, part in ipairs(parts) do
    if not bare and part.count * counts[1] ~= parts[1].count * counts[i] then return nil end
    names[i] = { label = part.symbol, line = 1 }
  end
  return names
end

local function read_mode(cursor)
  local word = cursor:take "the word Direct or Cartesian"[1] or "direct"
  if word:find "^[Ss]" then word = cursor:take "the word Direct or Cartesian"[1] or "direct" end
  if not word:find "^[CcKkDdFf]" then cursor:fail("expected Direct or Cartesian, not %s", text.excerpt(word)) end
  return word:find "^[CcKk]" ~= nil
end

local function read_atoms(cursor, names, counts, scale)
  local cartesian, atoms = read_mode(cursor), {}
  for species, count in ipairs(counts) do
    for _ = 1, count do
      local point, fields = cursor:triple(("the position of atom %d"):format(#atoms + 1))
      local tag = fields[(fields[4] or ""):find "^%.?[TF]" and fields[6] and 7 or 4]
      local symbol = names[species] and names[species].symbol or tag and tag:find "^%a" and labels.symbol(tag)
      if not symbol then
        text.fail(cursor.name, 6, "the file names no elements: add a line of symbols above the counts")
      end
      local atom = { symbol = symbol, line = cursor.at }
      if cartesian then atom.position = times(point, scale) else atom.fractional = point end
      atoms[#atoms + 1] = atom
    end
  end
  return atoms
end

-- Velocities come after a blank line or a keyword, so numbers straight after the positions are more atoms.
local function check_end(cursor, count)
  local fields = cursor:peek()
  cursor.at = cursor.at + 1
  if #leading(fields, text.number) >= 3 then
    cursor:fail("more positions follow than the %d that the counts promise: correct the counts", count)
  end
  if (fields[2] or ""):lower():find "^configuration" then cursor:fail "this is a trajectory: keep one configuration" end
end

---@type crater.io.Reader
function poscar.read(source, name, _, choose)
  local cursor = setmetatable({ lines = text.lines(source), name = name, at = 1 }, Cursor)
  while cursor.lines[cursor.at + 1] and #cursor:peek() == 0 do cursor.at = cursor.at + 1 end
  if not text.number(cursor:peek()[1]) then cursor.at = cursor.at + 1 end -- the title follows blank lines
  local title = cursor.lines[cursor.at] or ""
  local lattice, scale = read_lattice(cursor)
  local names, counts = read_species(cursor)
  if #names == 0 then names = title_species(title, counts) or names end
  labels.resolve(names, name)
  local atoms = read_atoms(cursor, names, counts, scale)
  check_end(cursor, #atoms)
  return choose { { atoms = atoms, lattice = lattice } }
end

---The atoms keep their order, so an element may be named more than once.
---@param structure crater.Structure
---@return string
function poscar.write(structure)
  if not structure.lattice then error("a POSCAR needs a lattice: write a molecule as .xyz", 0) end
  local names, counts = {}, {}
  for _, atom in ipairs(structure.atoms) do
    if atom.symbol ~= names[#names] then names[#names + 1] = atom.symbol end
    counts[#names] = (counts[#names] or 0) + 1
  end
  local lines = { structure:formula(), "1.0" }
  for i, row in ipairs(structure.lattice) do lines[2 + i] = text.columns(row, units.angstrom) end
  lines[6], lines[7], lines[8] = table.concat(names, " "), table.concat(counts, " "), "Direct"
  for i, atom in ipairs(structure.atoms) do lines[8 + i] = text.columns(atom.fractional) end
  return table.concat(lines, "\n") .. "\n"
end

return poscar
