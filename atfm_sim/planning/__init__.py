"""From the state of the world to a plan: whole periods, then seconds, under some policy."""
