---One contracted Gaussian shell: its letters, its construction and its size.
local shell = {}

---@class crater.GaussianShell
---@field l integer angular momentum
---@field exponents number[] in 1/bohr^2
---@field coefficients number[] of the normalised primitives
---@field r2? boolean an s shell of r^2 exp(-a r^2)

local LETTERS = "spdfghik"

-- Integrals of primitives outside this range overflow or lose all their digits.
local SOFTEST, TIGHTEST = 1e-6, 1e12

---@param l integer
---@return string
function shell.letter(l) return LETTERS:sub(l + 1, l + 1) end

---The angular momenta that a file's shell type stands for: "D" is { 2 }, "SP" and "L" are { 0, 1 }.
---@param word string
---@return integer[]? momenta nil if the word is no shell type
function shell.momenta(word)
  word = word:lower()
  if word == "sp" or word == "l" then return { 0, 1 } end
  if word == "spd" then return { 0, 1, 2 } end
  if word == "j" then return { 7 } end
  local position = #word == 1 and LETTERS:find(word, 1, true)
  return position and { position - 1 } or nil
end

---@param exponent any
---@return string? fault why this cannot be an exponent
function shell.exponent_fault(exponent)
  if type(exponent) == "number" and exponent >= SOFTEST and exponent <= TIGHTEST then return nil end
  return ("an exponent must be a number from %g to %g, not %s"):format(SOFTEST, TIGHTEST, tostring(exponent))
end

---The mean of (2 / (2l + 3)) T over a shell: the exponent of the one Gaussian with its kinetic energy.
---@param s crater.GaussianShell
---@return number exponent
---@return number norm the squared norm of the contraction
function shell.effective_exponent(s)
  local norm, kinetic = 0, 0
  for i, a in ipairs(s.exponents) do
    for j, b in ipairs(s.exponents) do
      local overlap = s.coefficients[i] * s.coefficients[j] * (2 * math.sqrt(a * b) / (a + b)) ^ (s.l + 1.5)
      norm, kinetic = norm + overlap, kinetic + overlap * 2 * a * b / (a + b)
    end
  end
  return kinetic / norm, norm
end

---A shell from one column of a contraction, without the primitives that it does not use.
---@param l integer
---@param exponents number[]
---@param coefficients number[]
---@return crater.GaussianShell? shell nil if the function vanishes
function shell.contracted(l, exponents, coefficients)
  local s, largest = { l = l, exponents = {}, coefficients = {} }, 0
  for i, c in ipairs(coefficients) do
    if c ~= 0 then
      table.insert(s.exponents, exponents[i] + 0.0)
      table.insert(s.coefficients, c + 0.0)
      largest = math.max(largest, math.abs(c))
    end
  end
  local _, norm = shell.effective_exponent(s)
  return norm > 1e-14 * largest ^ 2 and norm < math.huge and s or nil
end

---@param l integer
---@param exponent number
---@return crater.GaussianShell
function shell.primitive(l, exponent) return { l = l, exponents = { exponent + 0.0 }, coefficients = { 1.0 } } end

---The most primitives that one shell may hold.
shell.MAX_PRIMITIVES = 64

return shell
