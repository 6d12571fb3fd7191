"""From recorded positions to flights and their routes."""
