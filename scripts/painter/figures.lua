-- Figs. 1 to 8 of Painter and Averill (1983), for any of the dimers.
local crater = require "crater"

local figures = {}

---Figs. 1 and 2: the valence s function and its tail, and their kinetic energy densities.
---@param path fun(name: string): string
---@param symbol string
---@param method crater.Method
function figures.augmentation(path, symbol, method)
  local basis, valence = method:with { basis = "minimal" }:setup(crater.molecule { { symbol, 0, 0, 0 } }).basis, 0
  for _, shell in ipairs(basis.shells) do
    if shell.l == 0 then valence = shell.first end
  end
  local rows = {}
  for i = 1, 300 do
    local r = 6 * (i / 300) ^ 2
    local h, row = 0.005 * r, { r = r }
    local points = { { 0, 0, r - h }, { 0, 0, r }, { 0, 0, r + h } }
    for name, values in pairs { augmented = basis:evaluate(points), tail = basis:evaluate_tails(points) } do
      local function u(k) return points[k][3] * values:get(k, valence) * math.sqrt(4 * math.pi) end
      row[name], row[name .. ", kinetic"] = u(2), r * (u(1) - 2 * u(2) + u(3)) / h ^ 2
    end
    rows[i] = row
  end
  local title = ("The valence s function of %s"):format(symbol)
  crater.plot.lines(path "fig1", rows,
    { x = "r", y = { "augmented", "tail" }, xlabel = "r (bohr)", ylabel = "r χ", title = title })
  crater.plot.lines(path "fig2", rows, {
    x = "r", y = { "augmented, kinetic", "tail, kinetic" }, xrange = { 0, 3 },
    xlabel = "r (bohr)", ylabel = "r² ∇²χ", title = title,
  })
end

---Fig. 3.
---@param path fun(name: string): string
---@param symbol string
---@param curves table<string, crater.BindingCurve> by functional
function figures.binding(path, symbol, curves)
  local rows, least, most = {}, math.huge, -math.huge
  for _, name in ipairs { "xalpha", "vwn" } do
    for _, point in ipairs(curves[name].points) do
      local binding = (point.energy - curves[name].atoms_energy) / crater.units.eV
      rows[#rows + 1] = { r = point.r, binding = binding, xc = name }
      least, most = math.min(least, binding), math.max(most, binding)
    end
  end
  crater.plot.lines(path "fig3", rows, {
    x = "r", y = "binding", by = "xc",
    yrange = { least - 0.1 * (most - least), most + 0.3 * (most - least) }, -- with room for the key
    xlabel = "r (bohr)", ylabel = "binding energy (eV)", title = symbol .. "2",
  })
end

---Figs. 4 to 8: the correlation diagram, and the density of each valence orbital.
---@param path fun(name: string): string
---@param atom crater.Result
---@param dimer crater.Result
function figures.orbitals(path, atom, dimer)
  local eV, contours, partners = crater.units.eV, {}, {}
  crater.plot.levels(path "fig4", { atom, dimer }, { yrange = { -9, -1 } })
  for k = 0, 13 do
    contours[k + 1] = 1e-4 * 2 ^ k
  end
  for index, level in ipairs(dimer.levels) do
    if level.occupation > 0 and level.energy > -15 * eV then
      partners[level.label] = partners[level.label] or {}
      table.insert(partners[level.label], index)
    end
  end
  for label, indices in pairs(partners) do
    local function density(points) -- of the partner that does not vanish in the plane
      local sum = crater.array.zeros(#points)
      for _, index in ipairs(indices) do
        local values = crater.array.from(dimer:orbital(index, points))
        sum = sum + values:times(values)
      end
      return sum:totable()
    end
    crater.plot.contour(path("fig5-8_" .. label), dimer,
      { field = density, plane = "xz", contours = contours, margin = 4, title = "Density of " .. label })
  end
end

return figures
