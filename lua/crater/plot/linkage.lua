-- A linkage: the family's orbitals with their fitted tails, and the second kappa and the weight against the first.

local core = require "crater.core"
local gnuplot = require "crater.plot.gnuplot"

---The tails, of which the points are the orbitals and the lines the fits, out to where the first has fallen 3000-fold.
---@param figure crater.Figure
---@param linkage crater.Linkage
local function draw_family(figure, linkage)
  local layers, first = {}, linkage.family[1]
  local count = 2
  while count < #first.r and math.abs(first.values[count]) > math.abs(first.values[1]) / 3000 do
    count = count + 1
  end
  for i, member in ipairs(linkage.family) do
    local fitted = core.lmto.hankel(member.kappa, linkage.l, member.r)
      + member.weight * core.lmto.hankel(member.kappa2, linkage.l, member.r)
    local rows = {}
    for j, r in ipairs(member.r) do
      if r <= first.r[count] then rows[j] = { r, math.abs(member.values[j]), math.abs(member.scale * fitted[j]) } end
    end
    local data, title = figure:data(rows), gnuplot.text(("Z %+g"):format(member.shift))
    layers[#layers + 1] = ("%s using 1:2 with points pt 6 ps 0.4 %s title %s"):format(data, gnuplot.color(i), title)
    layers[#layers + 1] = ("%s using 1:3 with lines %s notitle"):format(data, gnuplot.color(i))
  end
  local name = gnuplot.text(("%s %s: orbitals (points) and tails (lines)"):format(linkage.symbol, linkage.orbital))
  figure:command("set origin 0,0\nset size 0.56,1\nset logscale y\nset key top right\nset xlabel 'r (bohr)'")
  figure:command("set ylabel '|R(r)|'\nif (!exists('titled')) set title %s", name)
  figure:plot(layers)
end

---@param figure crater.Figure
---@param linkage crater.Linkage
---@param field "kappa2"|"weight"
---@param line fun(kappa: number): number
local function draw_regression(figure, linkage, field, line)
  local points, layers = {}, {}
  for i, member in ipairs(linkage.family) do
    points[i] = { member.kappa, line(member.kappa) }
    local data = figure:data { { member.kappa, member[field] } }
    layers[i + 1] = ("%s with points pt 7 ps 0.7 %s notitle"):format(data, gnuplot.color(i))
  end
  layers[1] = ("%s with lines lc rgb '#777777' notitle"):format(figure:data(points))
  figure:plot(layers)
end

---@param path string ends in .svg, .png or .pdf
---@param linkage crater.Linkage
---@param settings? crater.PlotOptions the title and the ranges apply to the orbitals
local function plot_linkage(path, linkage, settings)
  settings = gnuplot.options(settings, {}, "linkage:plot")
  local figure = gnuplot.figure(path, settings, { width = 9, height = 4.5 })
  figure:command(settings.title and "titled = 1\nset multiplot" or "set multiplot")
  draw_family(figure, linkage)
  figure:command "unset title\nunset logscale\nset autoscale"
  figure:command "set offsets graph 0.04, graph 0.04, graph 0.08, graph 0.08"
  figure:command "set lmargin 11\nset size 0.44,0.5\nset xlabel 'κ (1/bohr)'"
  figure:command "set origin 0.56,0.5\nset ylabel 'second κ (1/bohr)'"
  draw_regression(figure, linkage, "kappa2", function(kappa) return linkage:tail(kappa)[2] end)
  figure:command "set origin 0.56,0\nset ylabel 'weight'"
  draw_regression(figure, linkage, "weight", function(kappa) return linkage:tail(kappa).weight end)
  figure:save()
end

return plot_linkage
