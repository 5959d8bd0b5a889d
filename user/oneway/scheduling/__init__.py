"""Independent jobs on threads or Dask, with progress, checkpoints and a memory budget."""
