"""What carries wavefields, whatever is imaged: frequencies, grids, and the injection of traces."""
