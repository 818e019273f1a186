# The two-variable counter-example to moving one block at a time: from this start, neither variable can improve
# the objective alone. The optimum is 2, at (1, 1), and the constraint's dual is 2.
name: corner
variables:
  x1: {start: 0.5}
  x2: {start: 1.5}
minimize: x1^2 + x2^2
constraints:
  total: x1 + x2 >= 2
