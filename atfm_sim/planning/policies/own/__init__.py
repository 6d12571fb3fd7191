"""A user's own policy, from a file or from Python."""
