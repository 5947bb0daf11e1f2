-- A sweep of 200 small molecules on two workers, beside the same points in a loop on one thread.
local crater = require "crater"
local machine = require("crater.core").machine

local PAIRS = { { "N", "N" }, { "C", "O" }, { "Li", "F" }, { "H", "Cl" }, { "F", "F" } }
local method = crater.gaussian { xc = "pbe", basis = "def2-svp" }

local function run(p)
  local start = machine.clock()
  local energy = crater.scf(crater.dimer(p.pair[1], p.pair[2], p.r), method).energy
  return { energy = energy, busy = machine.clock() - start }
end

return function(bench)
  local over, journal = { pair = PAIRS, r = crater.range(2.01, 2.79, 0.02) }, os.tmpname()
  local _ <close> = setmetatable({}, { __close = function() os.remove(journal) end })
  local shared, rows = bench.time(crater.sweep, {
    over = over,
    run = run,
    workers = 2,
    journal = journal,
    progress = false,
  })
  local threads = machine.threads()
  machine.threads(1)
  local alone = bench.time(function()
    for _, row in ipairs(rows) do assert(math.abs(run(row).energy - row.energy) < 1e-7) end
  end)
  machine.threads(threads)
  bench.print("%d points: %.2f s in a loop, %.2f s on two workers with a journal", #rows, alone, shared)
  -- The sweep's own overhead, apart from how much the cores slow each other.
  local busy = 0
  for _, row in ipairs(rows) do busy = busy + row.busy end
  bench.print("the workers calculate for %.1f%% of the time", 100 * busy / (2 * shared))
  bench.at_least("two workers beside a loop", alone / shared, 1.8)
end
