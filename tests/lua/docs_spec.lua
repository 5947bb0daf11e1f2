-- The manual's Lua runs, and so do the examples. A page's blocks form one script; ```lua no-run is only compiled.
local support = require "support"

local function list(command) return support.run(command .. " | sort"):gmatch "[^\n]+" end

-- The page with all but its code blanked, so that errors have the page's line numbers.
local function script_of(path)
  local lines, fence, block = {}, nil, {}
  for line in io.lines(path) do
    local mark = line:match "^%s*```(.*)"
    if mark and fence == "lua no-run" then assert(load(table.concat(block, "\n"), "=" .. path)) end
    if mark then fence, block = not fence and mark or nil, {} else block[#block + 1] = line end
    lines[#lines + 1] = not mark and fence == "lua" and line or ""
  end
  return table.concat(lines, "\n")
end

-- In a scratch folder that holds examples/ and, as a reader would have them, its files too.
local function run_beside_examples(name, source)
  support.with_folder(function(folder)
    assert(os.execute(("cp -r examples scripts examples/* %s"):format(folder)))
    if source then support.write(folder .. "/" .. name, source) end
    local output, status = support.run(("cd %s && %s %s 2>&1"):format(folder, support.crater, name))
    assert.equal(0, status, output)
  end)
end

describe("the manual", function()
  for path in list "find README.md docs -name '*.md'" do
    it("runs in " .. path, function()
      local source = script_of(path)
      if source:find "%S" then run_beside_examples("page.lua", 'local crater = require "crater"; ' .. source) end
      for target in support.read(path):gmatch "%]%(([%w_./-]+)[#)]" do
        local file <close> = assert(io.open((path:match "^.*/" or "") .. target))
        assert.truthy(file)
      end
    end)
  end
end)

describe("the example", function()
  for path in list "find examples -name '*.lua'" do
    it(path .. " runs", function() run_beside_examples(path) end)
  end
end)
