"""Independent tasks on threads or on Dask. Each yields patches, which are summed into one total."""
