"""The tree on Dask workers."""
