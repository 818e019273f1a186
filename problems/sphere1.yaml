# Sphere packing 1: p points on the unit sphere in v dimensions, with the least sum of inner products.
# The optimum is -p / 2, reached whenever the points add up to zero.
name: sphere1
params:
  p: 8
  v: 3
variables:
  x[i in 1..p, k in 1..v]:
    start: random(-10, 10)
minimize: sum(x[i, k] * x[j, k] for i in 1..p for j in i + 1..p for k in 1..v)
constraints:
  sphere[i in 1..p]: sum(x[i, k]^2 for k in 1..v) == 1
