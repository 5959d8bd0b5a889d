"""SRME proper: the multiples of a 2-D streamer line, predicted from its own traces."""
