# Sphere packing 3: p points on the unit sphere in v dimensions, under the Lennard-Jones potential.
# For p <= v all pairs can be at distance 1, and the optimum is -p (p - 1) / 2. Larger p have many local minima.
name: sphere3
params:
  p: 8
  v: 3
variables:
  x[i in 1..p, k in 1..v]:
    start: random(-10, 10)
define:
  squared_distance[i in 1..p, j in i + 1..p]: sum((x[i, k] - x[j, k])^2 for k in 1..v)
minimize: sum(squared_distance[i, j]^-6 - 2 * squared_distance[i, j]^-3 for i in 1..p for j in i + 1..p)
constraints:
  sphere[i in 1..p]: sum(x[i, k]^2 for k in 1..v) == 1
