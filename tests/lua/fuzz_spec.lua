-- Quick, seeded runs of the fuzzers. `make fuzz` runs them for minutes.
local support = require "support"

describe("fuzzing", function()
  for name, rounds in pairs { bindings = 12, parsers = 150 } do
    it("finds no fault in the " .. name, function()
      local output, status = support.run(("tests/fuzz/run.sh %s %s %d 2>&1"):format(support.crater, name, rounds))
      assert(status == 0 and output:find "%f[%d]0 faults\n$", output)
    end)
  end
end)
