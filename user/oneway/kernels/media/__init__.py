"""The kernels that only some media need: anisotropic, tilted and attenuating ones."""
