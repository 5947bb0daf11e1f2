-- Reading grows linearly: the time for ten times the atoms, in each format.
local crater = require "crater"

local function slab(layers)
  local spec = { lattice = { { 100, 0, 0 }, { 0, 100, 0 }, { 0, 0, 4 * layers } } }
  for i = 0, 500 * layers - 1 do spec[i + 1] = { "Cu", i % 25 / 25, i // 25 % 20 / 20, i // 500 / layers } end
  return crater.crystal(spec)
end

-- The least of three.
local function cpu_time(body, ...)
  local least = math.huge
  for _ = 1, 3 do
    collectgarbage()
    local start = os.clock()
    body(...)
    least = math.min(least, os.clock() - start)
  end
  return least
end

return function(bench)
  local small, large = slab(2), slab(20)
  for _, format in ipairs { "xyz", "poscar", "cif" } do
    local write = require("crater.io." .. format).write
    local short, long = cpu_time(crater.parse, write(small), format), cpu_time(crater.parse, write(large), format)
    bench.print("%s: %.3f s for %d atoms, %.3f s for %d", format, short, #small.atoms, long, #large.atoms)
    bench.at_most(format .. ", time for ten times the atoms", long / short, 15)
  end
end
