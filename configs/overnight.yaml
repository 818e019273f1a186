# Up to eight hours for each file, with the current point saved in the report every five minutes.
time_limit: 28800
max_iterations: 100000
checkpoint_seconds: 300
