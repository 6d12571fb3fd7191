"""What a Python user calls. `atfm_sim` itself exports the public names."""
