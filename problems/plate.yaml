# Optimal control of a semilinear heat equation on a square grid of side * side points, with a cap on temperature.
# However the grid is cut, the borders between its blocks are wide.
name: plate
params:
  side: 30
  h: 1 / (side + 1)
  target[i in N, j in N]: 1 + 2 * (i * h * (i * h - 1) + j * h * (j * h - 1))
sets:
  N: 1..side
variables:
  y[i in N, j in N]: {upper: 0.185}
  u[i in N, j in N]: {lower: 1.5, upper: 4.5, start: 3}
define:
  # The temperature, which is 0 on the edge.
  w[i in 0..side + 1, j in 0..side + 1]: y[i, j] if i in N and j in N else 0
minimize: sum((y[i, j] - target[i, j])^2 + 0.001 * u[i, j]^2 for i in N for j in N)
constraints:
  heat[i in N, j in N]: >
    4 * y[i, j] - w[i - 1, j] - w[i + 1, j] - w[i, j - 1] - w[i, j + 1]
    + h^2 * (y[i, j]^3 - y[i, j] - u[i, j]) == 0
