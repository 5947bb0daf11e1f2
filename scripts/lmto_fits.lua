-- A dimer in one s and one p tail, with the density outside the spheres fitted in s or in s and p functions:
-- Harris and Painter (1980), Fig. 1 and footnote 9 for H2, and Sec. VI for O2.
local argparse = require "argparse"
local crater = require "crater"
local eV = crater.units.eV

local parser = argparse("crater lmto_fits.lua", "A dimer's binding curve with the paper's basis and density fits.")
parser:argument("distances", "in bohr; by default 1 to 3"):args("*"):convert(tonumber)
parser:option("--element", "of both atoms", "H")
parser:option("--multiplicity", "of the dimer", "1"):convert(tonumber)
parser:option("--table", "a .csv, .tsv or .json file for the curves")
parser:option("--plot", "a picture of the curves")
local args = parser:parse()

local method = crater.lmto { xc = "gl", basis = "paper" }
local atoms = 2 * crater.atom(args.element, { xc = "gl", spin = "polarized" }).energy
local S = { slope = 1.05, intercept = 0, weight = -1, kappa = 1.8 }
local P = { slope = 1, intercept = 0.11, weight = -1, kappa = 1.8 }
local CURVES = { "full fit", "s fit", "s,p fit", "s fit, second order", "s,p fit, second order" }

---The energies at one distance, from the separated atoms. Each small fit is made once, to the converged density.
---@param r number
---@return table row
local function point(r)
  local molecule = crater.dimer(args.element, args.element, r, { multiplicity = args.multiplicity })
  local symbol = molecule.atoms[1].symbol
  local result = crater.scf(molecule, method)
  local model = method:with({ tails = result.tails }):setup(molecule)
  local density = model:density(result)
  local _, electrostatic = model:coulomb(density)
  local row = { r = r, kappa = result.tails[symbol].s[1][1], ["full fit"] = result.energy - atoms }
  for name, functions in pairs { s = { s = S }, ["s,p"] = { s = S, p = P } } do
    local fit = model:fit_density(density, { functions = { [symbol] = functions }, metric = "overlap" })
    local _, fitted = model:coulomb(density, fit)
    local second_order = row["full fit"] + fitted - electrostatic
    row[name .. " fit"] = second_order + fit.plain_error
    row[name .. " fit, second order"] = second_order
  end
  return row
end

---The minimum of the quartic through the five points about a curve's lowest, if that is not at an end.
---@param rows table[] by distance
---@param curve string
---@return number? re
---@return number? energy
local function minimum(rows, curve)
  local lowest = 1
  for i, row in ipairs(rows) do
    if row[curve] < rows[lowest][curve] then lowest = i end
  end
  if #rows < 5 or lowest == 1 or lowest == #rows then return nil end
  local middle = math.min(math.max(lowest, 3), #rows - 2)
  local x, y = {}, {}
  for i = 1, 5 do
    local row = rows[middle + i - 3]
    x[i], y[i] = row.r, row[curve]
  end
  local quartic = crater.fit.linear { x = x, y = y, degree = 4 }
  return crater.minimize(function(r) return quartic(r) end, rows[lowest].r, { from = x[1], to = x[5] })
end

local distances = #args.distances > 0 and args.distances or { 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.3, 2.6, 3 }
table.sort(distances)
local rows = {}
print "Energies from the atoms, in eV   paper's form       second order"
print "r (bohr) kappa_s  full fit     s fit   s,p fit     s fit   s,p fit"
for i, r in ipairs(distances) do
  rows[i] = point(r)
  io.write(("%8.2f %7.3f"):format(r, rows[i].kappa))
  for _, curve in ipairs(CURVES) do
    io.write(("%10.4f"):format(rows[i][curve] / eV))
  end
  io.write "\n"
end
for _, curve in ipairs(CURVES) do
  local re, energy = minimum(rows, curve)
  if re then print(("%-22s Re = %.3f bohr, De = %.3f eV"):format(curve, re, -energy / eV)) end
end
if args.table then crater.write_table(args.table, rows) end
if args.plot then
  local ylabel = "energy from the atoms (eV)"
  crater.plot.lines(args.plot, rows, { x = "r", y = CURVES, xunit = "bohr", yunit = "eV", ylabel = ylabel })
end
