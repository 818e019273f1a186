# One process and one block: for running many solves side by side, and for the same result on any number of cores.
workers: 1
blocks: 1
