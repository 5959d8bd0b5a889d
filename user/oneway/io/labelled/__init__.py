"""xarray's arrays, whose dimensions have names and coordinates. Only they import xarray."""
