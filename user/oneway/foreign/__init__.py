"""Other people's formats: SEG-Y and SU through segyio, NumPy's npy, and raw samples."""
