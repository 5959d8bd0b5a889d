"""The mains. Each parses, checks, calls the library and writes."""
