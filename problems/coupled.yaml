# A convex problem in p blocks of v variables. Each block lies in a ball, and 2 + q constraints couple them all.
# Optima for (p, v, q): 13.444686 for (4, 5, 0), 13.507286 for (4, 5, 3), 46.751050 for (8, 8, 3).
name: coupled
params:
  p: 4
  v: 5
  q: 3
  n: p * v
variables:
  x[i in 1..n]: {lower: -0.5}
minimize: >
  sum((x[i] - 2 * sin(i))^2 for i in 1..n) / 2
  + sum((x[i + 1] - x[i])^2 for i in 1..n - 1) / 4
  + sum((x[i + v] - x[i])^2 for i in 1..n - v) / 4
constraints:
  ball[b in 1..p]: sum(x[i]^2 for i in (b - 1) * v + 1..b * v) <= 1
  norm: sum(x[i]^2 for i in 1..n) <= p / 2
  total: sum(x[i] for i in 1..n) <= 0
  wave[r in 1..q]: sum(cos(r * i) * x[i] for i in 1..n) == 0
