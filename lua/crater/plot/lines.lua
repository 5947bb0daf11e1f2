-- Curves from the rows of a table.
local gnuplot = require "crater.plot.gnuplot"
local options = require "crater.options"
local text = require "crater.io.text"

local function column_list(value, name)
  return type(value) == "table" and #value > 0 and value
    or { (options.check("a column's name, or a list of them", function(key)
    return type(key) == "string" or math.type(key) == "integer"
  end)(value, name)) }
end

local SCHEMA = {
  x = { default = 1 },
  y = { column_list, default = { 2 } },
  by = { column_list, default = {} },
  xunit = { options.string },
  yunit = { options.string },
  style = { options.one_of("lines", "points", "both") },
  log = { options.one_of("x", "y", "xy") },
  key = { options.one_of("top right", "top left", "bottom right", "bottom left", "outside", "none") },
}

local function require_column(rows, key)
  for _, row in ipairs(rows) do
    if options.table(row, "each row")[key] ~= nil then return end
  end
  local problem = rows[1].error and "the first row failed: " .. tostring(rows[1].error)
  options.fail("crater.plot.lines: %s", problem or options.unknown("column", key, options.keys(rows[1])))
end

local function series_name(row, column, settings)
  local parts = { #settings.y > 1 and tostring(column) or nil }
  for _, key in ipairs(settings.by) do
    parts[#parts + 1] = type(row[key]) == "string" and row[key] or ("%s = %s"):format(key, options.show(row[key]))
  end
  return table.concat(parts, ", ")
end

-- One series for each column of y and each value of `by`, in order of appearance. A failed row is left out.
local function collect(rows, settings)
  local xunit, yunit = gnuplot.unit(settings.xunit or "bohr"), gnuplot.unit(settings.yunit or "hartree")
  local all, by_name = {}, {}
  for _, column in ipairs(settings.y) do
    for _, row in ipairs(rows) do
      local x, y, name = row[settings.x], row[column], series_name(row, column, settings)
      if text.is_finite(x) and text.is_finite(y) then
        by_name[name] = by_name[name] or #all + 1
        all[by_name[name]] = all[by_name[name]] or { name = name }
        table.insert(all[by_name[name]], { x / xunit, y / yunit })
      end
    end
  end
  if #all == 0 then
    options.fail("crater.plot.lines: no row has numbers in both '%s' and '%s'", settings.x, settings.y[1])
  end
  return all
end

-- The corner of the frame that holds the fewest points.
local function emptiest_corner(all)
  local low, high = { math.huge, math.huge }, { -math.huge, -math.huge }
  local function each_point(visit)
    for _, series in ipairs(all) do
      for _, point in ipairs(series) do visit(point) end
    end
  end
  each_point(function(point)
    for i = 1, 2 do low[i], high[i] = math.min(low[i], point[i]), math.max(high[i], point[i]) end
  end)
  local crowding, best =
    { ["top right"] = 0, ["top left"] = 0.1, ["bottom right"] = 0.2, ["bottom left"] = 0.3 }, "top right"
  each_point(function(point)
    local x, y = (point[1] - low[1]) / (high[1] - low[1]), (point[2] - low[2]) / (high[2] - low[2])
    local corner = (y > 0.7 and "top" or y < 0.3 and "bottom" or "")
      .. (x > 0.6 and " right" or x < 0.4 and " left" or "")
    crowding[corner] = crowding[corner] and crowding[corner] + 1
  end)
  for corner, count in pairs(crowding) do
    if count < crowding[best] then best = corner end
  end
  return best
end

local function axis_label(column, unit)
  local name = type(column) == "string" and column or nil
  return name and unit and ("%s (%s)"):format(name, unit) or name or unit
end

local STYLES = { lines = "lines", points = "points", both = "linespoints" }
local MARKERS = { 7, 5, 9, 13, 11, 6, 4 }

---@class crater.LinesOptions: crater.PlotOptions
---@field x string|integer? the column along the x axis; 1 by default
---@field y string|integer|string[]? the column or columns along the y axis; 2 by default
---@field by string|string[]? one curve for each value of these columns
---@field xunit string? a name in `crater.units`, to show the numbers in
---@field yunit string? likewise
---@field style "lines"|"points"|"both"? by default both, up to 40 points
---@field log "x"|"y"|"xy"? logarithmic axes
---@field key string? "top left" and the like, "outside" or "none"; by default the emptiest corner

---Draws curves from rows, as a sweep or a scan gives them, or from a list of pairs { x, y }.
---@param path string ends in .svg, .png or .pdf
---@param rows table[]
---@param settings? crater.LinesOptions
local function lines(path, rows, settings)
  settings = gnuplot.options(settings, SCHEMA, "crater.plot.lines")
  if #options.table(rows, "the rows") == 0 then options.fail "crater.plot.lines needs a list of rows, and got none" end
  for _, keys in ipairs { { settings.x }, settings.y, settings.by } do
    for _, key in ipairs(keys) do require_column(rows, key) end
  end
  local all, layers = collect(rows, settings), {}
  local figure = gnuplot.figure(path, settings, {
    xlabel = axis_label(settings.x, settings.xunit),
    ylabel = axis_label(#settings.y == 1 and settings.y[1], settings.yunit),
  })
  local key = settings.key or #all > 8 and "outside" or emptiest_corner(all)
  figure:command("set key %s\nset format '%%.10g'", key == "none" and "off" or key)
  if settings.log then figure:command("set logscale %s\nset format %s '%%g'", settings.log, settings.log) end
  for i, series in ipairs(all) do
    local style = STYLES[settings.style or #series > 40 and "lines" or "both"]
    local width = style == "points" and "" or "lw 1.6"
    local marker = style == "lines" and "" or ("pt %d ps 0.6"):format(MARKERS[(i - 1) % #MARKERS + 1])
    layers[i] = ("%s with %s %s %s %s title %s"):format(figure:data(series), style, width, marker, gnuplot.color(i),
      gnuplot.text(series.name))
  end
  figure:plot(layers)
  figure:save()
end

return lines
