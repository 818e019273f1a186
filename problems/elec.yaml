# Thomson's problem, ELEC in the COPS collection: n equal charges on the unit sphere, at least energy.
# Every constraint holds one charge, but the objective couples all pairs. There are many local minima.
# Least energies: 3.674235 for n = 4, 49.165253 for n = 12, 243.812760 for n = 25, 1055.182315 for n = 50.
name: elec
params:
  n: 50
  draw[i in 1..n, k in 1..3]: random(-1, 1)
variables:
  x[i in 1..n, k in 1..3]:
    start: draw[i, k] / sqrt(sum(draw[i, m]^2 for m in 1..3))
minimize: sum(1 / sqrt(sum((x[i, k] - x[j, k])^2 for k in 1..3)) for i in 1..n for j in i + 1..n)
constraints:
  sphere[i in 1..n]: sum(x[i, k]^2 for k in 1..3) == 1
