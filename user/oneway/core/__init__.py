"""What every layer needs: axes, units, maps, streams of traces, parameters, memory and safe files."""
