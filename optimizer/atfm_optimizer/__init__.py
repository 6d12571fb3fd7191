"""Problem → Solution, in whole periods. Internal to atfm-sim: nothing here is public."""
