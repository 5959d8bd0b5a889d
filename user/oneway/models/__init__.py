"""Built-in velocity models and test data."""
