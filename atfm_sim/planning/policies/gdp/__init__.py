"""A ground delay program: ration by schedule, compression and substitution."""
