"""Reading any table, however it was saved. Scenarios, plans and importers all build on it."""
