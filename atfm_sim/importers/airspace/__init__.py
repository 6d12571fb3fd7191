"""Maps of sectors in any format, and which sector holds a point."""
