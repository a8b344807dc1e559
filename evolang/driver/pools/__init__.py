"""Workers: threads, processes, executors and Dask clusters."""
