"""Running a search: the engine, threads, Dask, limits and checkpoints."""
