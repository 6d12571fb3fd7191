"""Plans and the state of the world, which planners, the simulator and the audit all share."""
