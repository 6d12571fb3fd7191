"""EUROCONTROL's formats: so6 and the R&D Archive."""
