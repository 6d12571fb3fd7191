"""Reading, checking and writing a scenario, as a folder or as tables in memory."""
