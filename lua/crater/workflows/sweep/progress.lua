-- A progress bar with an estimate, on standard error.
local core = require "crater.core"

local WIDTH = 24

local Progress = {}
Progress.__index = Progress

local function clock_time(seconds)
  local whole = math.ceil(seconds)
  return ("%d:%02d:%02d"):format(whole // 3600, whole // 60 % 60, whole % 60)
end

function Progress:show()
  local now, left = core.machine.clock(), self.total - self.done
  if not self.wanted or (left > 0 and now - self.shown < (self.terminal and 0.1 or 10)) then return end
  local filled, fresh = WIDTH * self.done // math.max(self.total, 1), self.done - self.resumed
  local estimate = left == 0 and ", took " .. clock_time(now - self.start)
    or fresh > 0 and (", about %s left"):format(clock_time((now - self.start) / fresh * left))
    or ""
  local failed = self.failed > 0 and (", %d failed"):format(self.failed) or ""
  local bar = ("[%s%s] %d/%d%s%s"):format(("#"):rep(filled), ("."):rep(WIDTH - filled), self.done, self.total, failed,
    estimate)
  io.stderr:write(self.terminal and "\r" .. bar .. "\27[K" or bar .. "\n")
  self.shown = now
end

function Progress:advance(failed)
  self.done, self.failed = self.done + 1, self.failed + (failed and 1 or 0)
  self:show()
end

function Progress:__close()
  if self.wanted and self.terminal then io.stderr:write "\n" end
end

---@param total integer
---@param done integer points that the journal already held, which do not count towards the estimate
---@param wanted? boolean by default, on a terminal
return function(total, done, wanted)
  local terminal = core.system.is_terminal(io.stderr)
  local progress = { total = total, done = done, resumed = done, failed = 0, terminal = terminal, shown = -math.huge }
  progress.start, progress.wanted = core.machine.clock(), wanted or (wanted == nil and terminal)
  setmetatable(progress, Progress):show()
  return progress
end
