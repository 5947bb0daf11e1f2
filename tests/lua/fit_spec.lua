local crater, support = require "crater", require "support"
local fit, minimize, near, raises = crater.fit, crater.minimize, support.near, support.raises

describe("crater.fit.linear", function()
  it("gives the textbook line and its standard errors", function()
    local line = fit.linear { x = { 0, 1, 2, 3 }, y = { 1, 3, 4, 8 }, degree = 1 }
    near(line.coefficients[1], 0.7, 1e-12)
    near(line.coefficients[2], 2.2, 1e-12)
    near(line.squares, 1.8, 1e-12)
    near(line.errors[2], math.sqrt(1.8 / 2 / 5), 1e-12)
    near(line(10), 22.7, 1e-11)
  end)

  it("takes weights, a basis or a design matrix", function()
    local mean = fit.linear { design = { { 1 }, { 1 } }, y = crater.array.from { 0, 4 }, weights = { 3, 1 } }
    near(mean.coefficients[1], 1, 1e-14)
    local twice = fit.linear { x = { 1, 2, 3 }, y = { 2, 4, 6 }, basis = function(x) return { x, x } end }
    assert.equal(1, twice.rank)
    near(twice(5), 10, 1e-12)
  end)

  it("refuses what it cannot fit", function()
    raises("2 points cannot determine 3", fit.linear, { x = { 1, 2 }, y = { 1, 2 }, degree = 2 })
    raises("x has 1 entries", fit.linear, { x = { 1 }, y = { 1, 2 }, degree = 0 })
    raises("y[2] must be a finite", fit.linear, { x = { 1, 2 }, y = { 1, 0 / 0 }, degree = 0 })
    raises("either degree or basis", fit.linear, { x = { 1, 2 }, y = { 1, 2 } })
  end)
end)

describe("crater.fit.nonlinear", function()
  local function decay(x, p) return p[1] * math.exp(-p[2] * x) end

  it("recovers an exponential", function()
    local x, y = { 0, 1, 2, 3, 4 }, {}
    for i in ipairs(x) do
      y[i] = decay(x[i], { 3, 0.7 })
    end
    local found = fit.nonlinear { model = decay, x = x, y = y, start = { 1, 3 } }
    near(found.parameters[2], 0.7, 1e-8)
    near(found(0), 3, 1e-8)
  end)

  it("steps back from where the residuals are not finite", function()
    local found = fit.nonlinear { residuals = function(p) return { math.log(p[1]) + 5 } end, start = { 1 } }
    near(found.parameters[1], math.exp(-5), 1e-9)
  end)

  it("says when it has not converged", function()
    local data = { model = decay, x = { 0, 1, 2 }, y = { 3, 1, 0.4 }, start = { 1, 3 }, max_iterations = 1 }
    raises("did not converge", fit.nonlinear, data)
    data.allow_unconverged = true
    assert.is_false(fit.nonlinear(data).converged)
  end)
end)

describe("crater.minimize", function()
  local function rosenbrock(p)
    local a, b = 1 - p[1], p[2] - p[1] ^ 2
    return a * a + 100 * b * b, { -2 * a - 400 * p[1] * b, 200 * b }
  end

  it("finds its own bracket, and respects bounds", function()
    near(minimize(math.cos, 0.5), math.pi, 1e-5)
    near(minimize(math.cos, 0.5, { from = 0.2, to = 2 }), 2, 1e-6)
    near(minimize(math.cos, 3.16, { from = 3.13, to = 9, step = 1 }), math.pi, 1e-5)
    near(minimize(function(x) return (x - 0.5) ^ 2 end, 0, { step = 1 }), 0.5, 1e-6)
    raises("did not converge", minimize, function(x) return -x end, 0)
  end)

  it("crosses Rosenbrock's valley with and without the gradient", function()
    near(minimize(rosenbrock, { -1.2, 1 })[2], 1, 1e-5)
    near(minimize(rosenbrock, { -1.2, 1 }, { gradient = true })[2], 1, 1e-5)
  end)

  it("passes on an error from any call of the function, as it was raised", function()
    local token = {}
    for last = 1, 12 do
      local calls = 0
      local function failing(f)
        calls = 0
        return function(x)
          calls = calls + 1
          if calls == last then error(token) end
          return f(x)
        end
      end
      local function residuals(p) return { 1 - p[1], 10 * (p[2] - p[1] ^ 2) } end
      assert.equal(token, select(2, pcall(minimize, failing(math.exp), 0)))
      assert.equal(token, select(2, pcall(minimize, failing(rosenbrock), { -1, 1 })))
      assert.equal(token, select(2, pcall(minimize, failing(rosenbrock), { -1, 1 }, { gradient = true })))
      assert.equal(token, select(2, pcall(fit.nonlinear, { residuals = failing(residuals), start = { -1, 1 } })))
      assert.equal(last, calls)
    end
    raises("must be a finite number", minimize, function() return 0 / 0 end, 1)
  end)
end)
