"""One gather and one block of frequencies, taken down or up through the layers."""
