"""The rules that the simulator and the planner share. Each is stated once."""
