"""From a scenario and the state of the world to a Problem, and from its Solution to a Plan."""
