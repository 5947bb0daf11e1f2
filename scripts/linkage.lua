-- Links the parameters of a two-Hankel tail for one orbital: Harris and Painter (1980), Sec. VI.
local argparse = require "argparse"
local crater = require "crater"

local parser = argparse("crater linkage.lua", "Fits an orbital's tail in a family of atoms, and links its parameters.")
parser:argument("element", "as O")
parser:argument("orbital", "as 2p")
parser:argument("radius", "beyond which to fit, in bohr"):convert(tonumber)
parser:option("--xc", "the functional", "gl")
parser:option("--plot", "a picture of the family and the fit")
local args = parser:parse()

local linkage = crater.linkage(args.element, { orbital = args.orbital, radius = args.radius, xc = args.xc })
print "   shift    level    kappa   kappa2   weight   missed"
for _, member in ipairs(linkage.family) do
  local numbers = { member.shift, member.energy, member.kappa, member.kappa2, member.weight, member.error }
  print(("%8.2f %8.4f %8.4f %8.4f %8.4f %8.1e"):format(table.unpack(numbers)))
end
print(linkage)
if args.plot then linkage:plot(args.plot) end
