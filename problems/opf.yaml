# Hourly AC optimal power flow, tied by the generators' ramp limits. Each hour is a block.
# The network is made up: buses on a side * side grid, lines between neighbours, a generator at every third bus.
# Quantities are per unit on 100 MVA, and the objective is the mean hourly cost.
name: opf
params:
  hours: 24
  side: 10
  # A line is the same in both directions, so its data depend on i + j and i * j.
  resistance[(i, j) in ENDS]: 0.015 + 0.01 * sin(i + j)
  reactance[(i, j) in ENDS]: 0.08 + 0.04 * cos(i * j)
  g[(i, j) in ENDS]: resistance[i, j] / (resistance[i, j]^2 + reactance[i, j]^2)
  b[(i, j) in ENDS]: -reactance[i, j] / (resistance[i, j]^2 + reactance[i, j]^2)
  charging: 0.03
  rating: 0.6
  widest_angle: pi / 6
  load[t in T, i in BUSES]: (0.4 + 0.25 * sin(i^2)) * (0.85 + 0.15 * cos(2 * pi * t / 24) - 0.02 * sin(t * i)^2)
  reactive_share: 0.3
  capacity[i in PLANTS]: 1.9 + 0.8 * cos(2 * i)
  price[i in PLANTS]: 2500 + 1200 * sin(5 * i)
sets:
  T: 1..hours
  BUSES: 1..side^2
  PLANTS: i in BUSES if i % 3 == 1
  LINES: i in BUSES, j in BUSES if (j == i + 1 and i % side != 0) or j == i + side
  ENDS: i in BUSES, j in BUSES if (i, j) in LINES or (j, i) in LINES
variables:
  v[t in T, i in BUSES]: {lower: 0.94, upper: 1.06, start: 1}
  angle[t in T, i in BUSES]:
    lower: 0 if i == 1 else -inf
    upper: 0 if i == 1 else inf
  pg[t in T, i in PLANTS]:
    lower: 0
    upper: capacity[i]
  qg[t in T, i in PLANTS]:
    lower: -capacity[i] / 2
    upper: capacity[i] / 2
  p[t in T, (i, j) in ENDS]:
  q[t in T, (i, j) in ENDS]:
define:
  shift[t in T, (i, j) in ENDS]: angle[t, i] - angle[t, j]
minimize: sum(price[i] * pg[t, i] + 100 * pg[t, i]^2 for t in T for i in PLANTS) / hours
constraints:
  active_flow[t in T, (i, j) in ENDS]: >
    p[t, i, j] == g[i, j] * v[t, i]^2
    - v[t, i] * v[t, j] * (g[i, j] * cos(shift[t, i, j]) + b[i, j] * sin(shift[t, i, j]))
  reactive_flow[t in T, (i, j) in ENDS]: >
    q[t, i, j] == -(b[i, j] + charging / 2) * v[t, i]^2
    - v[t, i] * v[t, j] * (g[i, j] * sin(shift[t, i, j]) - b[i, j] * cos(shift[t, i, j]))
  thermal[t in T, (i, j) in ENDS]: p[t, i, j]^2 + q[t, i, j]^2 <= rating^2
  stability[t in T, (i, j) in LINES]: -widest_angle <= shift[t, i, j] <= widest_angle
  active[t in T, k in BUSES]: >
    (pg[t, k] if k in PLANTS else 0) - sum(p[t, i, j] for (i, j) in ENDS if i == k) == load[t, k]
  reactive[t in T, k in BUSES]: >
    (qg[t, k] if k in PLANTS else 0) - sum(q[t, i, j] for (i, j) in ENDS if i == k) == reactive_share * load[t, k]
  ramp[t in 2..hours, i in PLANTS]: -capacity[i] / 10 <= pg[t, i] - pg[t - 1, i] <= capacity[i] / 10
