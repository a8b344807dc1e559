"""A run in memory: requests, trials, stops, the best and the result. It knows no file, worker or program."""
