-- Augmented spherical waves beside Elk: PBE, scalar relativity, a 16^3 mesh, and each program's whole process.
local crater = require "crater"

local POINTS = 16
local CRYSTALS = {
  { name = "fcc Cu", a = 6.86, code = 'crater.bulk("fcc", "Cu", %g)', scan = true },
  { name = "magnetic bcc Fe", a = 5.35, code = 'crater.bulk("bcc", "Fe", %g, { moment = 2.3 })', scan = true },
  { name = "NiAl", a = 5.47, code = 'crater.bulk("cscl", { "Ni", "Al" }, %g)' },
  { name = "PdH", a = 7.8, code = 'crater.bulk("rocksalt", { "Pd", "H" }, %g)' },
}

---@param bench table
---@param code string
---@return number seconds, string output
local function run(bench, code)
  return bench.time(bench.shell, ("'%s' -e 'local crater = require \"crater\" %s'"):format(bench.crater, code))
end

-- The median of three processes.
---@param bench table
---@param code string
---@return number seconds, string iterations, string moment
local function time_crater(bench, code)
  local form = 'local r = crater.scf(%s, crater.asw { xc = "pbe", kmesh = %d }) print(r.iterations, r.moment)'
  local job = form:format(code, POINTS)
  local times, output = {}, nil
  for i = 1, 3 do
    times[i], output = run(bench, job)
  end
  table.sort(times)
  return times[2], output:match "(%S+)%s+(%S+)"
end

---@param bench table
---@param elk table
---@param case table
local function beside_elk(bench, elk, case)
  local code = case.code:format(case.a)
  local crystal = assert(load("local crater = ... return " .. code))(crater)
  local peer, seconds, iterations, moment = elk.run(bench, crystal, POINTS), time_crater(bench, code)
  local function constant(method)
    if not case.scan then return "" end
    return (", a = %.3f bohr"):format(case.a * (crater.eos(crystal, method).volume / crystal:volume()) ^ (1 / 3))
  end
  local line = "  %-7s %7.3f s, %2d iterations, moment %.2f%s"
  bench.print("%s", case.name)
  bench.print(line, "Crater", seconds, iterations, moment, constant(crater.asw { xc = "pbe", kmesh = POINTS }))
  bench.print(line, "Elk", peer.seconds, peer.iterations, peer.moment, constant(elk.method(bench, POINTS)))
  bench.at_least(case.name .. ", times Elk", peer.seconds / seconds, 25)
end

-- 31 copper atoms and a nickel atom, all displaced, so that there is no symmetry to use.
local LARGE_CELL = [[
  math.randomseed(1)
  local cell = { lattice = { { 13.6, 0, 0 }, { 0, 13.6, 0 }, { 0, 0, 13.6 } } }
  local function near(quarters) return quarters / 4 + 0.004 * math.random() end
  for n = 0, 63 do
    local i, j, k = n % 4, n // 4 % 4, n // 16
    if (i + j + k) % 2 == 0 then cell[#cell + 1] = { n == 0 and "Ni" or "Cu", near(i), near(j), near(k) } end
  end
  local result = crater.scf(crater.crystal(cell), crater.asw { xc = "pbe" })
  print(result.iterations, io.open("/proc/self/status"):read("a"):match "VmHWM:%s*(%d+)")
]]

---@param bench table
return function(bench)
  local elk = dofile(bench.folder .. "/elk.lua")
  for _, case in ipairs(CRYSTALS) do
    beside_elk(bench, elk, case)
  end
  local study = ("d=$(mktemp -d) && '%s' '%s/../../scripts/hydrides.lua' --folder $d && rm -r $d"):format(bench.crater,
    bench.folder)
  bench.at_most("seconds for the hydride study", bench.time(bench.shell, study), 120)
  local seconds, output = run(bench, LARGE_CELL)
  local iterations, kilobytes = output:match "(%d+)%s+(%d+)"
  bench.print("32 atoms without symmetry: %.1f s, %d iterations", seconds, iterations)
  bench.at_most("GB for 32 atoms", kilobytes / 2 ^ 20, 2)
end
