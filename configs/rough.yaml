# A first look at a model, or one point of a large sweep.
tol: 1e-4
max_iterations: 200
