-- crater.sweep: a function over many points, in a loop, in worker processes or on MPI ranks.
local core = require "crater.core"
local open_journal = require "crater.workflows.sweep.journal"
local options = require "crater.options"
local outcome = require "crater.workflows.sweep.outcome"
local points = require "crater.workflows.sweep.points"
local pool = require "crater.workflows.sweep.pool"
local ranks = require "crater.workflows.sweep.ranks"
local start_progress = require "crater.workflows.sweep.progress"
local tables = require "crater.io.table"

---@class crater.SweepOptions
---@field over table<string, any[]>? lists by name, for all their combinations; the alphabet's first name varies slowest
---@field points table[]? or the points themselves
---@field run fun(p: table): table gives a point's results by name: numbers, strings, booleans, and tables of them
---@field journal string? a file that keeps finished points, so that the same sweep resumes; failed ones run again
---@field depends_on any whatever else the results depend on: a journal made with another value is refused
---@field workers integer? processes that share the points and the threads; by default the script's own process
---@field isolate boolean? use a worker even for `workers = 1`, so that a crash costs only its row
---@field progress boolean? a bar on standard error; by default on a terminal
---@field mpi boolean? false keeps the sweep to this rank under mpirun
local SCHEMA = {
  over = { options.table },
  points = { options.table },
  run = { options.callable, required = true },
  journal = { options.string },
  depends_on = {},
  workers = { options.integer(1, 1024), default = 1 },
  isolate = { options.boolean, default = false },
  progress = { options.boolean },
  mpi = { options.boolean, default = true },
}

-- The script's own process, behind a pool's interface.
local function in_process(evaluate)
  local task
  return {
    has_room = function() return not task end,
    submit = function(_, index) task = index end,
    collect = function()
      local index = task
      task = nil
      return evaluate(index)
    end,
  }
end

-- Keeps the executor full until every point that the journal lacks has an outcome.
local function complete(job, executor)
  local lines, pending = {}, {}
  local journal = job.journal
    and open_journal(job.journal, #job.list, job.fingerprint, function(line, record)
      lines[record.point], job.records[record.point] = line:gsub("\n$", ""), record
    end)
  local _ <close> = journal and setmetatable({}, { __close = function() journal:close() end })
  for index = #job.list, 1, -1 do pending[#pending + 1] = not lines[index] and index or nil end
  local progress <close> = start_progress(#job.list, #job.list - #pending, job.progress)
  for _ = 1, #pending do
    while #pending > 0 and executor:has_room() do executor:submit(table.remove(pending)) end
    local line
    repeat line = executor:collect(1) until line
    local record = assert(outcome.decode(line, #job.list))
    if journal and record.results then journal:append(line) end
    lines[record.point], job.records[record.point] = line, record
    progress:advance(record.failure)
  end
  return lines
end

local function execute(job)
  local function evaluate(index) return outcome.evaluate(job.run, job.list[index], index) end
  local mpi = job.mpi and ranks.world()
  job.fingerprint = (mpi or job.journal) and points.fingerprint(job.list, job.depends_on)
  if not mpi and job.workers == 1 and not job.isolate then return complete(job, in_process(evaluate)) end
  local threads = mpi and ranks.threads() or math.max(1, core.machine.threads() // job.workers)
  local workers <close> = pool.new(mpi and 1 or job.workers, threads, evaluate)
  if not mpi then return complete(job, workers) end
  if mpi.rank == 0 then
    return ranks.lead(mpi, workers, job.fingerprint, function(team) return complete(job, team) end)
  end
  for line in ranks.follow(mpi, workers, job.fingerprint):gmatch "[^\n]+" do
    local record = assert(outcome.decode(line, #job.list))
    job.records[record.point] = record
  end
end

---Runs a function at many points, and gives one flat row for each, parameters and results, in a fixed order.
---A point that fails or crashes has its message in `error`. Under mpirun the ranks share the points.
---@param settings crater.SweepOptions
---@return table[] rows they print as a table, and `crater.write_table` and `crater.plot.lines` take them
local function sweep(settings)
  local job, names = options.parse(settings, SCHEMA, "crater.sweep"), nil
  job.list, names = points.list(job)
  job.records = {}
  local led = execute(job)
  local rows, failures = {}, {}
  for i, record in ipairs(job.records) do
    rows[i] = options.merge(record.results, job.list[i], { error = record.failure })
    failures[#failures + 1] = record.failure and record or nil
  end
  if led and failures[1] then
    options.warn("%d of %d points failed; point %d says: %s", #failures, #rows, failures[1].point, failures[1].failure)
  end
  return tables.rows(rows, names)
end

return sweep
