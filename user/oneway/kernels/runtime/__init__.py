"""How kernels are compiled, cached, recorded and played."""
