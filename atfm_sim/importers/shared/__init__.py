"""What all sources share: airports, aircraft, paths, capacities and a day's files."""
