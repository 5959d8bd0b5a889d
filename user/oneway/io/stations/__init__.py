"""Stations into trace headers: from tables that list them by number, and from points in a model."""
