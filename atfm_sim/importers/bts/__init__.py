"""The on-time records of the US Bureau of Transportation Statistics."""
