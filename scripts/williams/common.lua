-- What the scripts for Williams, Kubler and Gelatt, Phys. Rev. B 19, 6094 (1979), share.
local crater = require "crater"

local common = {}

--- The paper's model: Hedin-Lundqvist, no relativity, waves through d, and through p on hydrogen.
common.method = crater.asw { xc = "hl", relativity = "none", kmesh = 16 }

--- The conventional lattice constant at the minimum of an equation of state, for a lattice with this many cells in it.
---@param eos crater.Eos
---@param cells integer
---@return number
function common.lattice_constant(eos, cells) return (cells * eos.volume) ^ (1 / 3) end

--- Prints rows under a heading. Each column is { name, format }; a missing value is a dash.
---@param heading string
---@param columns string[][]
---@param rows table[]
function common.print_table(heading, columns, rows)
  local function line(cell)
    local words = {}
    for i, column in ipairs(columns) do
      words[i] = ("%" .. math.max(#column[1], 7) .. "s"):format(cell(column[1], column[2]))
    end
    print(table.concat(words, "  "))
  end
  print("\n" .. heading)
  line(function(name) return name end)
  for _, row in ipairs(rows) do
    line(function(name, format) return row[name] and format:format(row[name]) or "-" end)
  end
end

return common
