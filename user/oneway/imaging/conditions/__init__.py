"""Imaging conditions: what a depth level adds to the image."""
