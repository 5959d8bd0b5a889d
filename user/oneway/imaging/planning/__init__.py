"""The choices that are made before any trace is read, and the memory that they need."""
