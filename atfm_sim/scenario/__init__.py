"""What users bring: the model of a scenario, its files, and the rules of flying."""
