"""Agents for a whole home: a heating agent, with rules for the tank, the car and the battery."""
