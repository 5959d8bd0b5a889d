"""Files: the `Dataset`, and the readers and writers of every format."""
