-- Each picture is the module of its name, a function of (path, data, options).
local options = require "crater.options"

local PICTURES = { "lines", "contour", "levels", "populations", "bands", "dos", "cells" }
local check_picture = options.one_of(table.unpack(PICTURES))

---Pictures through gnuplot, as .svg, .png or .pdf by the file's name.
local plot = {}

return setmetatable(plot, {
  __index = function(_, name) return require("crater.plot." .. check_picture(name, "picture")) end,
  __pairs = function()
    for _, name in ipairs(PICTURES) do plot[name] = plot[name] end
    return next, plot
  end,
})
