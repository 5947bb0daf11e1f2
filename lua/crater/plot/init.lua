-- Each picture is the module of its name, a function of (path, data, options).
local options = require "crater.options"

local PICTURES = { "lines", "contour", "levels", "populations", "bands", "dos", "cells" }

---Pictures through gnuplot, as .svg, .png or .pdf by the file's name.
local plot = {}

for _, name in ipairs(PICTURES) do
  plot[name] = function(...) return require("crater.plot." .. name)(...) end
end

return setmetatable(plot, { __index = function(_, name) error(options.unknown("picture", name, PICTURES), 2) end })
