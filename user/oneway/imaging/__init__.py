"""Zero-offset imaging, shot-profile imaging and datuming, each written once for every method.

Each operation maps a stream of traces to a stream of traces. Migration runs a method's steps
downwards; modelling runs their transposes upwards and conjugates, which makes it the exact adjoint.
"""
