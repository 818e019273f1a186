# Four rate constants of a predator-prey model, fitted to many experiments at once.
# Each experiment is a block, and the constants link them all. The measurements are simulated with Euler's rule
# and disturbed by formula, so the fit ends near the true constants (1, 0.5, 0.3, 0.8) but not on them.
name: fit
params:
  experiments: 10
  steps: 100
  dt: 0.05
  noise: 0.05
  truth: [1, 0.5, 0.3, 0.8]
  first[e in E, s in S]: 1 + (3 * (0.618034 * e % 1) if s == 'prey' else 2 * (0.414214 * e % 1))
  state[e in E, t in T, s in S]: >
    first[e, s] if t == 0 else state[e, t - 1, s] * (1 + dt * (
      truth[1] - truth[2] * state[e, t - 1, 'predator'] if s == 'prey'
      else truth[3] * state[e, t - 1, 'prey'] - truth[4]))
  measured[e in E, t in T if t % 5 == 0, s in S]: >
    state[e, t, s] + noise * sqrt(2) * sin((e + 7 * t)^2 + (e if s == 'prey' else 2))
sets:
  E: 1..experiments
  T: 0..steps
  S: [prey, predator]
variables:
  k[i in 1..4]: {lower: 0.01, upper: 10, start: 2}
  z[e in E, t in T, s in S]:
    lower: 0
    start: measured[e, t - t % 5, s]
define:
  rate[e in E, t in T, s in S]: >
    z[e, t, s] * (k[1] - k[2] * z[e, t, 'predator'] if s == 'prey' else k[3] * z[e, t, 'prey'] - k[4])
minimize: sum((z[e, t, s] - measured[e, t, s])^2 for e in E for t in T if t % 5 == 0 for s in S)
constraints:
  trapezoid[e in E, t in 1..steps, s in S]: z[e, t, s] == z[e, t - 1, s] + dt / 2 * (rate[e, t - 1, s] + rate[e, t, s])
