"""What the mains share: parameters, checks, self-documentation and errors."""
