-- Pictures of a pseudopotential and of its transferability.

local configuration = require "crater.atom.configuration"
local options = require "crater.options"
local plot = require "crater.plot"
local radial = require "crater.pseudo.radial"

local pictures = {}

local function add_curve(rows, name, r, values, reach)
  for i = radial.index(r, 0.01), radial.index(r, reach) do
    rows[#rows + 1] = { x = r[i], y = values[i], curve = name }
  end
end

---The arctangent keeps the poles on the page, and the curve is continued through each.
function pictures.derivatives(potential)
  local scan, radius = potential:logarithmic_derivatives { points = 61 }
  local rows, previous = {}, {}
  for _, row in ipairs(scan) do
    for _, kind in ipairs { "all_electron", "pseudo" } do
      local curve = ("%s, %s"):format(configuration.letter(row.l), kind:gsub("_", "-"))
      local phase = math.atan(row[kind]) / math.pi
      phase = phase - math.ceil(phase - (previous[curve] or phase) - 1e-3)
      rows[#rows + 1], previous[curve] = { x = row.energy, y = phase, curve = curve }, phase
    end
  end
  return rows, { xlabel = "energy (hartree)", ylabel = ("arctan(r R' / R) / pi at %.2f bohr"):format(radius) }
end

function pictures.excitations(potential)
  local rows = {}
  for i, row in ipairs(potential:transferability()) do
    rows[i] = { x = row.all_electron, y = 1e3 * row.error, curve = row.configuration }
  end
  return rows, { xlabel = "all-electron excitation energy (hartree)", ylabel = "error (millihartree)", style = "points" }
end

function pictures.orbitals(potential)
  local rows, pseudo, exact = {}, potential:atom(), potential:all_electron_atom()
  for _, level in ipairs(pseudo.levels) do
    local ours, theirs = pseudo:radial(level.label), exact:radial(level.label)
    local sign = (level.n - level.l) % 2 == 0 and -1 or 1 -- of the outermost lobe
    local same = ours.values[radial.index(ours.r, 4)] * sign >= 0 and 1 or -1
    add_curve(rows, level.label .. ", all-electron", theirs.r, sign * theirs.values:times(theirs.r), 5)
    add_curve(rows, level.label .. ", pseudo", ours.r, sign * same * ours.values:times(ours.r), 5)
  end
  return rows, { xlabel = "r (bohr)", ylabel = "r R(r)" }
end

function pictures.potentials(potential)
  local rows, r = {}, potential.parts.atom.mesh:points()
  local reach = 2.5 * math.max(potential.radii.s, potential.radii.p, potential.radii.d)
  for l = 0, 3 do
    add_curve(rows, configuration.letter(l), r, potential.parts.ion.potentials[l + 1], reach)
  end
  return rows, { xlabel = "r (bohr)", ylabel = "ionic potential (hartree)" }
end

---@param potential crater.Pseudopotential
---@param path string
---@param what? string
return function(potential, path, what)
  what = options.one_of("derivatives", "excitations", "orbitals", "potentials")(what or "derivatives", "picture")
  local rows, settings = pictures[what](potential)
  local common = { x = "x", y = "y", by = "curve", style = "lines", key = "outside", title = potential.symbol .. ": " .. what }
  plot.lines(path, rows, options.merge(common, settings))
end
