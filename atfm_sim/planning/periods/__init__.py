"""From a State to the optimizer's Problem in whole periods, and from its Solution to a Plan."""
