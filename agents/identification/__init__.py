"""The MPCs' model of a house, and how it is fitted to the house's operation."""
