"""The generator of synthetic days."""
