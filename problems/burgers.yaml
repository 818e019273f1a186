# Optimal control of Burgers' equation, by implicit Euler steps and central differences: a long chain in time.
# It has 2 * steps * cells variables, so steps = 12500 makes a million.
name: burgers
params:
  steps: 100
  cells: 40
  dt: 0.01
  dx: 1 / (cells + 1)
  viscosity: 0.01
  pulse[i in X]: 1 if i * dx <= 0.5 else 0
  wave[t in T]: cos(2 * pi * t * dt)
sets:
  T: 1..steps
  X: 1..cells
variables:
  y[t in T, i in X]:
  u[t in T, i in X]: {lower: -2, upper: 2}
define:
  # The velocity, with its boundary and initial values.
  v[t in 0..steps, i in 0..cells + 1]: 0 if i not in X else pulse[i] if t == 0 else y[t, i]
minimize: dx * sum((y[t, i] - wave[t] * pulse[i])^2 + 0.02 * u[t, i]^2 for t in T for i in X)
constraints:
  flow[t in T, i in X]: >
    (y[t, i] - v[t - 1, i]) / dt - viscosity * (v[t, i + 1] - 2 * y[t, i] + v[t, i - 1]) / dx^2
    + y[t, i] * (v[t, i + 1] - v[t, i - 1]) / (2 * dx) == u[t, i]
