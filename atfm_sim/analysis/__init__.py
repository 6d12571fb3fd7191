"""The audit, the metrics and the tables. They count for themselves, apart from the optimizer."""
