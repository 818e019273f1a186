# POLYGON in the COPS collection: the largest polygon with n vertices and diameter 1, in polar coordinates
# around its last vertex. There are many local maxima. Largest areas: 0.674981 for n = 6, 0.726868 for n = 8.
name: polygon
params:
  n: 8
variables:
  r[i in 1..n]:
    lower: 0
    upper: 1 if i < n else 0
    start: 4 * i * (n - i) / n^2
  angle[i in 1..n]:
    lower: 0 if i < n else pi
    upper: pi
    start: pi * i / n
maximize: sum(r[i] * r[i + 1] * sin(angle[i + 1] - angle[i]) for i in 1..n - 1) / 2
constraints:
  order[i in 1..n - 1]: angle[i] <= angle[i + 1]
  diameter[i in 1..n, j in i + 1..n]: r[i]^2 + r[j]^2 - 2 * r[i] * r[j] * cos(angle[i] - angle[j]) <= 1
