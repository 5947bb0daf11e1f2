-- The comment line of extended XYZ: key=value pairs that give the lattice, the columns, the charge and the spin.
local lpeg = require "lpeg"
local text = require "crater.io.text"

local extxyz = {}

local P, S, C = lpeg.P, lpeg.S, lpeg.C
local BLANK = S " \t"
local function quoted(mark) return mark * C((P "\\" * 1 + (1 - P(mark))) ^ 0) * mark end
local ROW = "[" * (1 - S "[]") ^ 0 * "]"
local BRACKETED = C("[" * (ROW + (1 - S "[]")) ^ 0 * "]" + "{" * (1 - S "{}") ^ 0 * "}")
local KEY = quoted '"' + C((1 - BLANK - "=") ^ 1)
-- Blanks may follow "=", unless what comes next is itself a key.
local GAP = (BLANK ^ 1 * -(KEY * "=")) ^ -1
local PAIR = lpeg.Ct(KEY * BLANK ^ 0 * "=" * GAP * (quoted '"' + quoted "'" + BRACKETED + C((1 - BLANK) ^ 0)))
local PAIRS = lpeg.Ct((PAIR + KEY / 0 + 1) ^ 0)

local FLAGS = { t = true, ["true"] = true, ["1"] = true, f = false, ["false"] = false, ["0"] = false }

local function items(value) return text.fields((value:gsub("[][{},]", " "))) end

local function read_lattice(value, fail)
  local words, rows = items(value), { {}, {}, {} }
  if #words ~= 9 then fail("Lattice needs nine numbers in quotes, and has %d", #words) end
  for i, word in ipairs(words) do
    rows[(i + 2) // 3][(i - 1) % 3 + 1] = text.number(word) or fail("%s in Lattice is not a number", text.excerpt(word))
  end
  return rows
end

-- true, false, or "partly" for a slab or a wire.
local function read_pbc(value, fail)
  local words, periodic = items(value), 0
  for _, word in ipairs(words) do
    local flag = FLAGS[word:lower():gsub("%.", "")]
    if flag == nil then fail("pbc takes T or F, not %s", text.excerpt(word)) end
    periodic = periodic + (flag and 1 or 0)
  end
  if #words ~= 1 and #words ~= 3 then fail("pbc needs three flags in quotes, and has %d", #words) end
  return periodic == #words or (periodic > 0 and "partly")
end

local function read_columns(value, fail)
  local first, widths, total = {}, {}, 0
  local rest = (value .. ":"):gsub("%f[^:\0]([^:]+):%a:(%d%d?%d?%d?):", function(property, width)
    first[property:lower()], widths[property:lower()] = total + 1, tonumber(width)
    total = total + tonumber(width)
    return ""
  end)
  if rest:find "[^:]" then fail("Properties must read name:type:count:..., not %s", text.excerpt(value)) end
  local function find(width, ...)
    for _, property in ipairs { ... } do
      if widths[property] == width then return first[property] end
    end
  end
  return {
    total = total,
    label = find(1, "species", "symbols", "element", "z", "numbers") or fail "Properties has no species:S:1 column",
    position = find(3, "pos", "positions") or fail "Properties has no pos:R:3 columns",
    moment = find(1, "initial_magmoms", "magmoms", "magmom"),
    charge = find(1, "initial_charges"),
  }
end

local function whole(value) return math.tointeger(text.number(value and value:match "^[^,;]*") or 0.5) end

---What a comment line declares; an ordinary comment declares nothing.
---@param comment string
---@param fail fun(format: string, ...)
---@return { lattice: table?, periodic: boolean|"partly"?, columns: table?, units: string?, charge: integer?, multiplicity: integer? }
function extxyz.header(comment, fail)
  local values = {}
  for _, pair in ipairs(PAIRS:match(comment)) do values[pair[1]:lower()] = pair[2] end
  local header = {
    columns = values.properties and read_columns(values.properties, fail),
    units = (values.units or values.unit or ""):lower():match "^%a+",
    charge = whole(values.charge or values.total_charge),
    multiplicity = whole(values.multiplicity or values.spin_multiplicity or values.mult),
  }
  -- In prose, "lattice=fcc" declares nothing.
  if values.lattice and values.lattice:find "%d" then header.lattice = read_lattice(values.lattice, fail) end
  if values.pbc then header.periodic = read_pbc(values.pbc, fail) end
  return header
end

---The comment line for a structure.
---@param structure crater.Structure
---@param with_moments boolean
---@param unit number the file's unit of length
---@return string
function extxyz.comment(structure, with_moments, unit)
  local properties = "Properties=species:S:1:pos:R:3" .. (with_moments and ":initial_magmoms:R:1" or "")
  if not structure.lattice then
    return ('%s charge=%d multiplicity=%d pbc="F F F"'):format(properties, structure.charge, structure.multiplicity)
  end
  local numbers = {}
  for _, row in ipairs(structure.lattice) do
    for _, x in ipairs(row) do numbers[#numbers + 1] = text.digits(x, unit) end
  end
  return ('Lattice="%s" %s pbc="T T T"'):format(table.concat(numbers, " "), properties)
end

return extxyz
