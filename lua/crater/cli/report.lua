-- Structures and results as a chemist reads them: angstrom, eV and debye.
local elements = require "crater.elements"
local options = require "crater.options"
local tables = require "crater.io.table"
local units = require "crater.units"
local vector = require "crater.vector"

-- Beyond this many atoms, what takes more than linear time is left out.
local report = { MOST_ANALYSED = 1000 }

local LEVELS_EACH_SIDE, MOST_BONDS = 5, 40

---The name of the point group or the space group.
---@param structure crater.Structure
---@return string?
function report.symmetry(structure)
  return #structure.atoms <= report.MOST_ANALYSED and structure:symmetry().name or nil
end

local Page = {}
Page.__index = Page

function Page:fact(name, format, ...) self[#self + 1] = ("%-14s%s"):format(name, format:format(...)) end

-- A number as text, without the sign of a rounded zero.
local function fixed(x, decimals) return x and (("%%.%df"):format(decimals):format(x):gsub("^%-(0%.0*)$", "%1")) end

function Page:table(title, rows, names)
  local columns = {}
  for _, name in ipairs(names) do columns[#columns + 1] = rows[1][name] ~= nil and name or nil end
  self[#self + 1] = ("\n%s\n  %s"):format(title, tables.format(rows, columns):gsub("\n", "\n  "))
end

local function introduce(page, structure)
  local symmetry = report.symmetry(structure)
  local name = structure:formula() .. (symmetry and ", " .. symmetry or "")
  if structure.lattice then
    page:fact("Crystal", "%s, %.4f A^3 and %d electrons in the cell",
      name, structure:volume() / units.angstrom ^ 3, structure:electrons())
  else
    page:fact("Molecule", "%s, charge %d, multiplicity %d, %d electrons",
      name, structure.charge, structure.multiplicity, structure:electrons())
  end
end

local function xyz(v, unit, decimals)
  return { x = fixed(v[1] / unit, decimals), y = fixed(v[2] / unit, decimals), z = fixed(v[3] / unit, decimals) }
end

local function add_atoms(page, structure, extra)
  local cell, rows = {}, {}
  for i, a in ipairs(structure.lattice or {}) do
    cell[i] = options.merge(xyz(a, units.angstrom, 6), {
      vector = "a" .. i,
      length = fixed(vector.norm(a) / units.angstrom, 6),
    })
  end
  if structure.lattice then page:table("Lattice (angstrom)", cell, { "vector", "x", "y", "z", "length" }) end
  for i, atom in ipairs(structure.atoms) do
    local place = atom.fractional and xyz(atom.fractional, 1, 6) or xyz(atom.position, units.angstrom, 6)
    rows[i] = options.merge(place, { atom = atom.symbol .. i }, extra and extra(i))
  end
  local title = structure.lattice and "Atoms (fractional)" or "Atoms (angstrom)"
  page:table(title, rows, { "atom", "x", "y", "z", "Mulliken charge" })
end

local function add_bonds(page, structure)
  local rows, atoms = {}, structure.atoms
  if structure.lattice or #atoms > MOST_BONDS then return end
  for i, a in ipairs(atoms) do
    for j = i + 1, #atoms do
      local b, length = atoms[j], structure:distance(i, j)
      if length < 1.25 * (elements.by_z[a.z].radius + elements.by_z[b.z].radius) or #atoms == 2 then
        rows[#rows + 1] = {
          bond = ("%s%d-%s%d"):format(a.symbol, i, b.symbol, j),
          length = fixed(length / units.angstrom, 4),
        }
      end
    end
  end
  if #rows > 0 then page:table("Bonds (angstrom)", rows, { "bond", "length" }) end
end

---@param structure crater.Structure
---@return string
function report.structure(structure)
  local page = setmetatable({}, Page)
  introduce(page, structure)
  add_atoms(page, structure)
  add_bonds(page, structure)
  return table.concat(page, "\n")
end

local function add_levels(page, result)
  local top, rows = 1, {}
  for i, level in ipairs(result.levels) do top = level == result.homo and i or top end
  local side = LEVELS_EACH_SIDE * ((result.levels[1].spin or 0) == 0 and 1 or 2)
  for i = math.min(#result.levels, top + side - 2), math.max(1, top - side + 1), -1 do
    local level = result.levels[i]
    rows[#rows + 1] = {
      level = level.label or i,
      spin = ({ "up", "down" })[level.spin or 0],
      eV = fixed(level.energy / units.eV, 3),
      electrons = fixed(level.occupation, 2),
      [""] = level == result.homo and "HOMO" or level == result.lumo and "LUMO" or "",
    }
  end
  page:table("Frontier levels", rows, { "level", "spin", "eV", "electrons", "" })
end

local function add_terms(page, energies)
  local rows = {}
  for i, name in ipairs(options.keys(energies)) do
    rows[i] = { term = name:gsub("_", " "), hartree = fixed(energies[name], 8) }
  end
  if #rows > 0 then page:table("Energy terms", rows, { "term", "hartree" }) end
end

local function add_spheres(page, spheres)
  local rows = {}
  for i, sphere in ipairs(spheres) do
    rows[i] = {
      sphere = (sphere.symbol or "") .. i,
      ["radius (A)"] = fixed(sphere.radius / units.angstrom, 4),
      charge = fixed(sphere.charge, 4),
      moment = fixed(sphere.moment, 4),
    }
  end
  page:table("Spheres", rows, { "sphere", "radius (A)", "charge", "moment" })
end

local function add_forces(page, structure, forces)
  local rows = {}
  for i, force in ipairs(forces) do
    rows[i] = options.merge(xyz(force, 1, 6), { atom = structure.atoms[i].symbol .. i })
  end
  page:table("Forces (hartree/bohr)", rows, { "atom", "x", "y", "z" })
end

local function describe_method(method)
  local parts, given = { method.name }, options.merge({ xc = method.xc, basis = method.basis }, method.options)
  for _, key in ipairs(options.keys(given)) do
    parts[#parts + 1] = key .. " " .. (type(given[key]) == "string" and given[key] or options.show(given[key]))
  end
  return table.concat(parts, ", ")
end

local function add_headlines(page, result)
  page:fact("Total energy", "%.8f hartree = %.5f eV", result.energy, result.energy / units.eV)
  if result.homo and result.lumo then
    page:fact("HOMO-LUMO gap", "%.3f eV", (result.lumo.energy - result.homo.energy) / units.eV)
  end
  if result.dipole then
    local note = result.structure.charge ~= 0 and ", about the origin" or ""
    page:fact("Dipole", "%.4f debye%s", vector.norm(result:dipole()) / units.debye, note)
  end
  if result.fermi_level then page:fact("Fermi level", "%.4f eV", result.fermi_level / units.eV) end
  if type(result.gap) == "number" and result.gap > 0 then page:fact("Band gap", "%.3f eV", result.gap / units.eV) end
  if type(result.moment) == "number" then page:fact("Moment", "%s Bohr magnetons", fixed(result.moment, 4)) end
  if type(result.pressure) == "number" then page:fact("Pressure", "%.2f GPa", result.pressure / units.GPa) end
end

---@param result crater.Result
---@param notes { forces: number[][]?, relaxed: boolean?, seconds: number }
---@return string
function report.result(result, notes)
  local page, structure = setmetatable({}, Page), result.structure
  introduce(page, structure)
  page:fact("Method", "%s", describe_method(result.method))
  local steps = notes.relaxed and "at the relaxed geometry below" or ("in %d iterations"):format(result.iterations)
  page:fact("Converged", "%s, %.2f s\n", steps, notes.seconds)
  add_headlines(page, result)
  if result.levels and result.levels[1] and not structure.lattice then add_levels(page, result) end
  local charges = result.mulliken and result:mulliken().charges
  add_atoms(page, structure, charges and function(i) return { ["Mulliken charge"] = fixed(charges[i], 3) } end)
  if notes.relaxed then add_bonds(page, structure) end
  if notes.forces then add_forces(page, structure, notes.forces) end
  if structure.lattice and result.spheres then add_spheres(page, result.spheres) end
  add_terms(page, result.energies)
  return table.concat(page, "\n")
end

return report
