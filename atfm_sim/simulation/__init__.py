"""The SimPy world: flights, towers, sectors and the flow manager."""
