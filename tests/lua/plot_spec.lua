local crater, support = require "crater", require "support"
local plot, raises = crater.plot, support.raises

local function texts(path)
  local found = {}
  for words in support.read(path):gmatch "<text>(.-)</text>" do
    found[words:gsub("&quot;", '"'):gsub("&lt;", "<")] = true
  end
  return found
end

describe("pictures", function()
  local rows = { { r = 1, e = 2, xc = "a_b" }, { r = 2, e = 1, xc = "a_b" }, { r = 3, xc = "c", error = "failed" } }
  local water = crater.scf(crater.read "examples/water.xyz", crater.gaussian { basis = "sto-3g", grid = "coarse" })

  it("come in three formats", function()
    support.with_folder(function(folder)
      for ending, signature in pairs { svg = "<svg", png = "^\x89PNG", pdf = "^%%PDF" } do
        plot.lines(folder .. "/curve." .. ending, rows, { x = "r", y = "e" })
        assert.matches(signature, support.read(folder .. "/curve." .. ending))
      end
    end)
  end)

  it("keep titles and file names as text", function()
    support.with_folder(function(folder)
      local title = ("'\"`touch %s/ran`' H_2^x @m 5%% \\"):format(folder)
      local path = folder .. "/|it's `a` $name.svg"
      plot.lines(path, rows, { x = "r", y = "e", by = "xc", title = title, xlabel = "two\nlines", yunit = "eV" })
      local shown = texts(path)
      assert.truthy(shown[title] and shown.a_b and shown["two lines"] and shown["e (eV)"] and shown["50"])
      plot.levels(folder .. "/levels.svg", water, { names = { title } })
      assert.truthy(texts(folder .. "/levels.svg")[title])
      assert.is_nil(io.open(folder .. "/ran"))
    end)
  end)

  it("mark atoms, levels and groups", function()
    support.with_folder(function(folder)
      local path = folder .. "/picture.svg"
      plot.contour(path, water, { orbital = "homo", plane = "xz", points = 20 })
      assert.truthy(texts(path).O and texts(path)["z (bohr)"])
      plot.levels(path, { water, water })
      assert.truthy(texts(path)["1b1"] and not texts(path)["1a1"])
      plot.populations(path, water, { groups = { { name = "both H", 2, 3 } } })
      assert.truthy(texts(path)["both H"])
    end)
  end)

  it("sample the plane through three atoms", function()
    local chain = crater.molecule { { "H", 1, 0, 0 }, { "H", 0, 2, 0 }, { "H", 0, 0, 4 } }
    support.with_folder(function(folder)
      plot.contour(folder .. "/plane.svg", chain, { points = 10, plane = { 3, 1, 2 }, field = function(points)
        local values = {}
        for i, p in ipairs(points) do
          support.near(p[1] + p[2] / 2 + p[3] / 4, 1, 1e-12)
          values[i] = p[1]
        end
        return values
      end })
    end)
  end)

  it("name what is wrong", function()
    raises(".svg, .png or .pdf", plot.lines, "curve.gif", { { 1, 2 } })
    raises("did you mean 'e'", plot.lines, "curve.svg", rows, { x = "r", y = "E" })
    raises("on a line", plot.contour, "map.svg", water, { plane = { 1, 2, 1 } })
    raises("did you mean 'contour'", function() return plot.contours end)
  end)
end)
