"""What the mains share: common parameters, units, self-documentation and errors."""
