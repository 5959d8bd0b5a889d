"""Other people's formats: SEG-Y, SU and their trace headers; npy, raw samples and text."""
