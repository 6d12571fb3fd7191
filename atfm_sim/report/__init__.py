"""The HTML report: one file that shows one or more flown days, and needs no network."""
