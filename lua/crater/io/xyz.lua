-- XYZ and extended XYZ: frames of a count, a comment and that many atoms; or bare lines of atoms.
local cell = require "crater.structure.cell"
local extxyz = require "crater.io.extxyz"
local labels = require "crater.io.labels"
local text = require "crater.io.text"
local units = require "crater.units"
local vector = require "crater.vector"

local xyz = {}

local PLAIN = { label = 1, position = 2 }

-- Commas and semicolons separate columns only where they cannot be decimal commas.
local function split(line)
  local fields = text.fields(line)
  if not line:find '[,;"]' then return fields end
  local separated = text.fields((line:gsub('[,;"]', " ")))
  return (#separated <= 4 or not line:find "%d,%d+%f[^%d.]") and separated or fields
end

local function is_blank(line) return not line:find "[^%s,;]" end

local function is_atom(line)
  local fields = split(line)
  return fields[1] and labels.symbol(fields[1]) and text.number(fields[2]) and text.number(fields[3]) and true or false
end

local function count_on(line)
  local fields = split(line)
  return not (fields[2] or ""):find "^[-+.%d]" and not text.number(fields[3]) and text.count(fields[1]) or nil
end

-- The numbers of up to `most` lines that are not blank, from `first` to the next count; and the line after them.
local function take_rows(lines, first, most)
  local rows, at = {}, first
  while #rows < most and lines[at] and not lines[at]:find "^%s*%d+%f[%D]%s*$" do
    if not is_blank(lines[at]) then rows[#rows + 1] = at end
    at = at + 1
  end
  return rows, at
end

local function take_frame(lines, at, name)
  local count, comment = count_on(lines[at]), lines[at + 1] or ""
  local frame, after = { line = at, comment = comment }, nil
  frame.rows, after = take_rows(lines, at + 2, count)
  if #frame.rows == count - 1 and comment:find "^%s*%a" and is_atom(comment) and text.number(split(comment)[4]) then
    table.insert(frame.rows, 1, at + 1) -- the comment line was left out
    frame.comment = ""
  end
  if #frame.rows < count then
    text.fail(name, at, "the count promises %d atoms, but %d follow: is the file cut short?", count, #frame.rows)
  end
  return frame, after
end

-- An atom past the count has as many columns as the header declares, or looks like an atom.
local function is_surplus(line, lines, frame)
  if is_atom(line) then return true end
  return frame.comment:lower():find "properties%s*=" and #split(line) == #split(lines[frame.rows[1] or frame.line])
end

local function bare_frame(lines)
  local frame = { comment = "", rows = {} }
  for i, line in ipairs(lines) do
    if not is_blank(line) and not line:find "^%s*#" then frame.rows[#frame.rows + 1] = i end
  end
  return frame
end

local function find_frames(lines, name)
  local frames, at = {}, 1
  while lines[at] do
    local line, last = lines[at], frames[#frames]
    if count_on(line) and (not last or #split(line) == 1 or is_atom(lines[at + 2] or "")) then
      frames[#frames + 1], at = take_frame(lines, at, name)
    elseif not last and is_atom(line) then
      break
    else
      if last and line:find "^%s*VEC%d%s" then
        last.vectors = last.vectors or {}
        table.insert(last.vectors, at)
      elseif last and is_surplus(line, lines, last) then
        text.fail(name, at, "more atoms follow than the %d that line %d promises: correct the count",
          #last.rows, last.line)
      end
      at = at + 1
    end
  end
  return #frames > 0 and frames or { bare_frame(lines) }
end

local function read_atom(line, number, columns, name)
  local fields = columns.total and text.fields((line:gsub('%b""', function(s) return (s:gsub("%s", "_")) end)))
    or split(line)
  if columns.total and #fields ~= columns.total then
    text.fail(name, number, "Properties declares %d columns, but the line has %d", columns.total, #fields)
  end
  local function value(column)
    local word = fields[column]
    if not word then
      text.fail(name, number, "expected an element and three coordinates, not %s", text.excerpt(line))
    end
    local cure = word:find "%d,%d" and ": write a decimal point, not a comma" or ""
    return text.number(word) or text.fail(name, number, "%s is not a finite number%s", text.excerpt(word), cure)
  end
  local x = columns.position
  return {
    line = number,
    position = { value(x), value(x + 1), value(x + 2) },
    label = fields[columns.label]:gsub('"', ""),
    moment = columns.moment and value(columns.moment),
    charge = columns.charge and value(columns.charge),
  }
end

-- GAMESS puts the nuclear charge before the coordinates, and Gaussian a flag; other programs put extras after them.
local function plain_columns(lines, rows, name)
  local charges, flags = true, true
  for _, row in ipairs(rows) do
    local fields = split(lines[row])
    local symbol = text.number(fields[5]) and labels.symbol(fields[1])
    charges = charges and symbol and text.number(fields[2]) and labels.symbol(fields[2]) == symbol
    flags = flags and symbol and fields[2]:find "^-?%d+$" and fields[3]:find "%." and fields[5]:find "%."
    if not (charges or flags) then return PLAIN end
  end
  if charges then return { label = 1, position = 3 } end
  text.fail(name, rows[1], "of the four numbers, the first three or the last three may be the position: delete the other column")
end

local function length_unit(frame, header, settings, name)
  local unit = settings.units or header.units
  if unit == "bohr" or unit == "au" then return 1 end
  if unit == "nm" or unit == "pm" then
    text.fail(name, frame.line + 1, "lengths in %s: convert them to angstrom", unit)
  end
  local comment = frame.comment:lower()
  if not unit and comment:find "%f[%w/_]bohrs?%f[^%w^_]" and not comment:find "angs" and not header.columns then
    text.fail(name, frame.line + 1,
      'the comment speaks of bohr, but XYZ is in angstrom: give units = "bohr" or "angstrom"')
  end
  return units.angstrom
end

local function frame_lattice(frame, header, lines, settings, name)
  local lattice, periodic = header.lattice, header.periodic
  if frame.vectors then
    lattice, periodic = {}, #frame.vectors == 3 or "partly"
    for i, row in ipairs(frame.vectors) do lattice[i] = read_atom(lines[row], row, PLAIN, name).position end
  end
  if settings.periodic ~= nil then periodic = settings.periodic end
  local line = frame.line and frame.line + 1
  if periodic == "partly" then
    text.fail(name, line, "pbc is periodic along some axes only: give periodic = true (a crystal) or false (a molecule)")
  end
  if periodic and #(lattice or {}) ~= 3 then text.fail(name, line, "a periodic structure needs a Lattice") end
  return periodic ~= false and lattice or nil
end

-- The sum of a column, if it is a whole number.
local function whole_sum(atoms, key)
  local sum = 0
  for _, atom in ipairs(atoms) do sum = sum + (atom[key] or 0) end
  local nearest = math.floor(sum + 0.5)
  return math.abs(sum - nearest) < 0.05 and math.tointeger(nearest) or nil
end

local function read_frame(frame, lines, settings, name)
  local header = extxyz.header(frame.comment, function(...) text.fail(name, frame.line + 1, ...) end)
  local unit, lattice = length_unit(frame, header, settings, name), frame_lattice(frame, header, lines, settings, name)
  local columns, atoms = header.columns or plain_columns(lines, frame.rows, name), {}
  for i, row in ipairs(frame.rows) do
    atoms[i] = read_atom(lines[row], row, columns, name)
    atoms[i].position = vector.scale(unit, atoms[i].position)
  end
  labels.resolve(atoms, name)
  if lattice then return { atoms = atoms, lattice = cell.scale(unit, lattice), charge = header.charge } end
  local charge = header.charge or whole_sum(atoms, "charge")
  return { atoms = atoms, charge = charge, multiplicity = header.multiplicity, unpaired = whole_sum(atoms, "moment") }
end

---@type crater.io.Reader
function xyz.read(source, name, settings, choose)
  local lines = text.lines(source)
  return read_frame(choose(find_frames(lines, name)), lines, settings, name)
end

---Plain XYZ where that says everything, and extended XYZ otherwise or on request.
---@param structure crater.Structure
---@param extended? boolean
---@return string
function xyz.write(structure, extended)
  local with_moments = false
  for _, atom in ipairs(structure.atoms) do with_moments = with_moments or atom.moment ~= 0 end
  extended = extended or with_moments or structure.lattice or structure.charge ~= 0 or structure.multiplicity > 2
  local lines = {
    #structure.atoms, extended and extxyz.comment(structure, with_moments, units.angstrom) or structure:formula(),
  }
  for _, atom in ipairs(structure.atoms) do
    local moment = with_moments and " " .. text.digits(atom.moment) or ""
    lines[#lines + 1] = ("%-2s%s%s"):format(atom.symbol, text.columns(atom.position, units.angstrom), moment)
  end
  return table.concat(lines, "\n") .. "\n"
end

return xyz
