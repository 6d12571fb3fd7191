"""Policies, formulations or countings of one day, side by side."""
