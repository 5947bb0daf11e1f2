-- Structure files: choosing the format and the frame, and making a checked structure of what a reader found.
local class = require "crater.structure.class"
local elements = require "crater.elements"
local files = require "crater.io.files"
local options = require "crater.options"
local text = require "crater.io.text"

local structure_files = {}

---A reader gives { atoms, lattice, charge, multiplicity, unpaired } in bohr, each atom with its `line`.
---It passes the list of its frames to `choose`.
---@alias crater.io.Reader fun(source: string, name: string, settings: table, choose: fun(frames: table): any): table

---@class crater.ReadOptions
---@field charge integer? by default what the file says, or 0
---@field multiplicity integer? by default what the file says, or the lowest possible
---@field frame integer? of several frames or blocks; the last by default, and negative numbers count from it
---@field format string? "xyz", "extxyz", "poscar" or "cif", whatever the name
---@field units string? of an XYZ file: "angstrom" or "bohr"
---@field periodic boolean? whether the Lattice of an XYZ file counts, whatever its pbc
local check_format = options.one_of("xyz", "extxyz", "poscar", "vasp", "cif")
local SCHEMA = {
  charge = {},
  multiplicity = {},
  frame = { options.integer(-10 ^ 9, 10 ^ 9), default = -1 },
  format = { check_format },
  units = { options.one_of("angstrom", "bohr") },
  periodic = { options.boolean },
}

local MODULES = { xyz = "xyz", extxyz = "xyz", poscar = "poscar", vasp = "poscar", contcar = "poscar", cif = "cif" }

---@param path string
---@return string? format
function structure_files.format_by_name(path)
  local extension, base = files.extension(path), path:reverse():match "^[^/]*":reverse():upper()
  if MODULES[extension] then return extension end
  return (base:find "POSCAR" or base:find "CONTCAR") and "poscar" or nil
end

local function format_by_contents(source)
  if source:lower():find "%f[%S]_atom_site[_.]" then return "cif" end
  local lines = text.lines(source:sub(1, 1 << 16))
  local function numbers(line) return text.number(text.fields(lines[line] or "")[1]) end
  local function is_vector(line) return numbers(line) and #text.fields(lines[line]:match "^[^!#]*") == 3 end
  return numbers(2) and is_vector(3) and is_vector(4) and is_vector(5) and "poscar" or "xyz"
end

-- What the file says of the spin holds only for the file's own charge.
local function file_multiplicity(found, charge)
  if charge ~= (found.charge or 0) or found.lattice then return nil end
  if found.multiplicity or not found.unpaired then return found.multiplicity end
  local electrons, unpaired = -charge, math.abs(found.unpaired)
  for _, atom in ipairs(found.atoms) do electrons = electrons + elements.get(atom.symbol).z end
  return (electrons - unpaired) % 2 == 0 and unpaired + 1 or nil
end

local function build(found, name, settings)
  local spec, lines = { atoms = {}, lattice = found.lattice, charge = settings.charge or found.charge or 0 }, {}
  for i, atom in ipairs(found.atoms) do
    spec.atoms[i] = {
      symbol = atom.symbol,
      position = atom.position,
      fractional = atom.fractional,
      moment = atom.moment,
    }
    lines[i] = atom.line
  end
  spec.multiplicity = settings.multiplicity or file_multiplicity(found, spec.charge)
  return class.new(spec, function(atom, ...) text.fail(name, lines[atom], ...) end, lines)
end

local function interpret(source, name, format, settings)
  if not source:find "%S" then text.fail(name, nil, "the file is empty") end
  local function choose(frames)
    local frame = frames[settings.frame < 0 and #frames + 1 + settings.frame or settings.frame]
    return frame or text.fail(name, nil, "there is no frame %d: the file has %d", settings.frame, #frames)
  end
  local module = MODULES[settings.format or format or format_by_contents(source)]
  if module ~= "xyz" and (settings.units or settings.periodic ~= nil) then
    text.fail(name, nil, "the options units and periodic are for XYZ files")
  end
  return build(require("crater.io." .. module).read(source, name, settings, choose), name, settings)
end

---Reads a molecule or a crystal from an XYZ, extended XYZ, POSCAR or CIF file.
---The format goes by the file's name, or else by its contents.
---@param path string
---@param settings? crater.ReadOptions
---@return crater.Structure
function structure_files.read(path, settings)
  settings = options.parse(settings, SCHEMA, "crater.read")
  return interpret(files.read_text(path), path, structure_files.format_by_name(path), settings)
end

---As `crater.read`, from a file's contents.
---@param source string
---@param format? "xyz"|"extxyz"|"poscar"|"cif" by default, what the contents show
---@param settings? crater.ReadOptions
---@return crater.Structure
function structure_files.parse(source, format, settings)
  settings, format = options.parse(settings, SCHEMA, "crater.parse"), format and check_format(format, "format")
  return interpret(text.decode(options.string(source, "the text"), "text"), "text", format, settings)
end

---@param structure crater.Structure
---@param path string
---@param format? string
function structure_files.write(structure, path, format)
  format = format and check_format(format, "format") or structure_files.format_by_name(path)
  if not format then options.fail("cannot tell the format of %s: end it in .xyz, .extxyz, .cif or .vasp", path) end
  files.write(path, require("crater.io." .. MODULES[format]).write(structure, format == "extxyz"))
end

return structure_files
