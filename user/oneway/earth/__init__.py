"""The model of the earth, its kinds of rock, and the arithmetic of building a velocity."""
