"""One module per method: a depth step and its transpose, behind the protocol in `method`."""
