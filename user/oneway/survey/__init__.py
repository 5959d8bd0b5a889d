"""How data were recorded, and where their sources and receivers lie in the model."""
