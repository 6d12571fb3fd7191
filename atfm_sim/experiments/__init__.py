"""Many runs at once: comparisons on one day, and sweeps over a grid of settings."""
