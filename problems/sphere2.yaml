# Sphere packing 2: p points on the unit sphere in v dimensions repel each other, more sharply as mu grows.
# For p <= v + 1 they form a regular simplex, and the optimum is p (p - 1) / 2 * (1 + 2 p / (p - 1))^-mu.
name: sphere2
params:
  p: 8
  v: 4
  mu: 1
variables:
  x[i in 1..p, k in 1..v]:
    start: random(-10, 10)
define:
  squared_distance[i in 1..p, j in i + 1..p]: sum((x[i, k] - x[j, k])^2 for k in 1..v)
minimize: sum((squared_distance[i, j] + 1)^-mu for i in 1..p for j in i + 1..p)
constraints:
  sphere[i in 1..p]: sum(x[i, k]^2 for k in 1..v) == 1
