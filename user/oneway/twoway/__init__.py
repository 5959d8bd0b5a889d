"""Two-way acoustic finite differences: the reference that shares no physics with the rest."""
