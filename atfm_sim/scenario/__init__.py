"""What users bring: the scenario model, and reading, validating and writing its folder."""
