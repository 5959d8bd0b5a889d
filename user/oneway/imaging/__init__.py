"""Migration, modelling and datuming, written once for every method, acquisition and imaging condition.

`migration` assembles a job. Migration runs a method's steps downwards; modelling runs their transposes
upwards on conjugated spectra, which makes it the exact adjoint.
"""
