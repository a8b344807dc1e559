"""Ways to evaluate: pools of threads, processes and machines, and external programs."""
