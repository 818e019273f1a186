"""The algorithms, the one loop that drives them, and the optimality test."""
