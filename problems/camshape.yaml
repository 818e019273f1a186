# CAMSHAPE in the COPS collection: the convex cam that opens a valve most, given by n radii.
# The constraints form a chain. Optimum: 4.28415 for n = 100.
name: camshape
params:
  n: 100
  r_min: 1
  r_max: 2
  curvature: 1.5
  step: 2 * pi / (5 * (n + 1))
variables:
  r[i in 1..n]:
    lower: r_min
    upper: r_max
    start: (r_min + r_max) / 2
define:
  # Circular arcs join the designed part at both ends.
  radius[i in -1..n + 2]: r_min if i < 1 else r[i] if i <= n else r_max if i == n + 1 else r[n]
maximize: pi / n * sum(r[i] for i in 1..n)
constraints:
  convex[i in 0..n + 1]: >
    2 * radius[i - 1] * radius[i + 1] * cos(step) <= radius[i] * (radius[i - 1] + radius[i + 1])
  slope[i in 0..n]: -curvature * step <= radius[i + 1] - radius[i] <= curvature * step
