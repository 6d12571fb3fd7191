"""One re-plan in seconds: the optimizer as its guide, its candidate plans, and their judging."""
