-- Mo2O2S2(S2)2(2-), from Table IV of Bernholc and Holzwarth, J. Chem. Phys. 81, 3987 (1984).
local crater = require "crater"

local XYZ = [[
10
Mo1, Mo2; the bridging S1, S2; the diatomics S3-S4, S5-S6; O1, O2
Mo -1.41  0     0
Mo  1.41  0     0
S   0    -1.8  -0.37
S   0     1.8  -0.37
S  -3.11 -1.03 -1.33
S  -3.11  1.03 -1.33
S   3.11 -1.03 -1.33
S   3.11  1.03 -1.33
O  -1.89  0     1.61
O   1.89  0     1.61
]]

return crater.parse(XYZ, "xyz"):with { charge = -2 }
