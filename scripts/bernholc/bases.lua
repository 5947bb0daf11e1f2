-- The Gaussian sets of Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984), as options for crater.gaussian.

local ALL = "s r2s p d"

---@param l string
---@param ... number
---@return table
local function shells(l, ...) return { l = l, exponents = { ... } } end

return {
  table_1 = { -- O2
    basis = { shells(ALL, 0.14, 0.35, 0.7, 1.25, 2.5, 6.5, 12.5) },
    fit = { shells("s", 0.2, 0.6, 25), shells(ALL, 1.2, 2.5, 5, 11.5) },
    xc_fit = { shells("s", 0.03, 0.1, 0.2, 1.5, 2.3, 3.3, 5), shells(ALL, 0.5, 0.75, 1) },
  },
  table_5 = { -- the molybdenum anion
    basis = {
      Mo = { shells(ALL, 0.04, 0.14, 0.45, 1.33) },
      S = { shells("s p", 0.085, 0.25, 1.17), shells(ALL, 0.8) },
      O = { shells("s p", 0.14, 0.45, 5.5), shells(ALL, 1.4) },
    },
    fit = {
      Mo = { shells(ALL, 0.15, 1.4, 3), shells("r2s d", 0.4, 0.9) },
      S = { shells("s", 0.2, 0.4, 1.3, 2.5), shells(ALL, 0.8) },
      O = { shells("s", 0.2, 0.6, 3.5, 10.5), shells(ALL, 1.7) },
    },
    xc_fit = {
      Mo = { shells("s", 0.025, 0.085), shells(ALL, 0.33, 1.25) },
      S = { shells("s", 0.065, 0.13, 0.43, 0.83), shells(ALL, 0.26) },
      O = { shells("s", 0.1, 1.33, 2.33, 3.33), shells(ALL, 0.33, 0.83) },
    },
  },
}
