"""Scenarios from the files that users have, and from a seed. They are public as commands only."""
