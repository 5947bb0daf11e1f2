-- H2 in one s and one p tail, with the density outside the spheres fitted in s or in s and p functions:
-- Harris and Painter (1980), Fig. 1 and footnote 9.
local argparse, crater = require "argparse", require "crater"
local eV = crater.units.eV

local parser = argparse("crater lmto_hydrogen.lua", "The binding curve of H2 with the paper's basis and density fits.")
parser:argument("distances", "in bohr; by default 1 to 3"):args("*"):convert(tonumber)
parser:option("--table", "a .csv, .tsv or .json file for the curves")
parser:option("--plot", "a picture of the curves")
local args = parser:parse()

local method = crater.lmto { xc = "gl", basis = "paper" }
local atoms = 2 * crater.atom("H", { xc = "gl", spin = "polarized" }).energy
local S = { slope = 1.05, intercept = 0, weight = -1, kappa = 1.8 }
local P = { slope = 1, intercept = 0.11, weight = -1, kappa = 1.8 }

---The energies at one distance, from the separated atoms. Each small fit is made once, to the converged density.
---@param r number
---@return table row
local function point(r)
  local molecule = crater.dimer("H", "H", r)
  local result = crater.scf(molecule, method)
  local model = method:with({ tails = result.tails }):setup(molecule)
  local density = model:density(result)
  local _, electrostatic = model:coulomb(density)
  local row = { r = r, kappa = result.tails.H.s[1][1], ["full fit"] = result.energy - atoms }
  for name, functions in pairs { s = { s = S }, ["s,p"] = { s = S, p = P } } do
    local fit = model:fit_density(density, { functions = { H = functions }, metric = "overlap" })
    local second_order = row["full fit"] + select(2, model:coulomb(density, fit)) - electrostatic
    row[name .. " fit"], row[name .. " fit, second order"] = second_order + fit.plain_error, second_order
  end
  return row
end

local CURVES = { "full fit", "s fit", "s,p fit", "s fit, second order", "s,p fit, second order" }
local rows = {}
print "                  energy from the atoms (eV)"
print "r (bohr)   kappa  full fit  paper's form: s, s,p  second order: s, s,p"
for i, r in ipairs(#args.distances > 0 and args.distances or { 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.3, 2.6, 3 }) do
  rows[i] = point(r)
  io.write(("%8.2f %7.3f"):format(r, rows[i].kappa))
  for _, curve in ipairs(CURVES) do
    io.write(("%10.4f "):format(rows[i][curve] / eV))
  end
  io.write "\n"
end
if args.table then crater.write_table(args.table, rows) end
if args.plot then
  local ylabel = "energy from the atoms (eV)"
  crater.plot.lines(args.plot, rows, { x = "r", y = CURVES, xunit = "bohr", yunit = "eV", ylabel = ylabel })
end
