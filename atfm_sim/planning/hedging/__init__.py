"""Planning for several futures at once."""
