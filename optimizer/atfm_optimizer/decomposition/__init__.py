"""The fast path for large days: a price on each limit, and each aircraft planned on its own."""
