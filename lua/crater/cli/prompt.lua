-- The interactive prompt.
local core = require "crater.core"
local crater = require "crater"
local failure = require "crater.cli.failure"
local inspect = require "crater.cli.inspect"

local prompt = {}

---@param name? string
local function help(name) print(require("crater.cli.help").text(name)) end

---Each line is a chunk of its own, in which a local would be lost at once: so it becomes a global.
---@param source string
---@return function? chunk
---@return string? message
local function compile(source)
  if source:find "^%s*help%s*$" then return help end
  local topic = source:match "^%s*help%s+([%w_.:]+)%s*$"
  if topic then return function() help(topic) end end
  if source:find "^%s*local%s+function" or source:find "^%s*local%s[%w_,%s]+=" then
    source = source:gsub("local", "", 1)
  end
  local chunk = load("return " .. source, "=stdin", "t")
  if chunk then return chunk end
  return load(source, "=stdin", "t")
end

---@param ... any
local function print_values(...)
  local shown = table.pack(...)
  for i = 1, shown.n do shown[i] = inspect.show(shown[i]) end
  if shown.n > 0 then print(table.concat(shown, "\t")) end
end

---Reads lines until they form a statement, and runs it.
---@param read_line fun(prompt: string): string?
---@return boolean? finished at the end of the input
local function step(read_line)
  local source = read_line "crater> "
  if not source or source:find "^%s*exit%s*$" or source:find "^%s*quit%s*$" then return true end
  local chunk, message = compile(source)
  while not chunk and message:find "<eof>$" do
    local more = read_line "   ...> " or error(message, 0)
    source = source .. "\n" .. more
    chunk, message = compile(source)
  end
  if not chunk then error(message, 0) end
  print_values(chunk())
end

---@param host crater.cli.Host
---@return fun(prompt: string): string?
local function line_editor(host)
  local home = os.getenv "HOME"
  local history = os.getenv "CRATER_HISTORY" or (home and home .. "/.crater_history")
  return host.editor(history, function(line) return inspect.complete(line, _G) end)
end

---@return string?
local function read_from_pipe() return io.stdin:read "l" end

---Runs the prompt until the input ends. From a pipe it shows no prompts, and any error makes the status 1.
---@param host crater.cli.Host
---@return integer status
function prompt.start(host)
  local terminal, status = core.system.is_terminal(io.stdin), 0
  local read_line = terminal and line_editor(host) or read_from_pipe
  _G.crater, _G.help = crater, help
  if terminal then
    print(("Crater %s. `crater` is loaded; Tab completes, `help NAME` explains, Ctrl-D leaves."):format(crater.version))
  end
  repeat
    if terminal then host.resume() end
    local ok, outcome = xpcall(step, failure.describe, read_line)
    if not ok then
      io.stderr:write(host.interrupted() and "\ninterrupted" or outcome.message or outcome, "\n")
      status = 1
    end
  until (ok and outcome) or (host.interrupted() and not terminal)
  if terminal then print() end
  return terminal and 0 or status
end

return prompt
