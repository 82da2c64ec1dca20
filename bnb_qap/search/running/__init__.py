"""Running a search: the scheduler, threads, Dask, limits and checkpoints."""
