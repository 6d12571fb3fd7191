"""Why each flight was late: `delays.parquet`, and the words for it."""
