"""Figures with true axes, drawn without a display."""
