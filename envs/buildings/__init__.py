"""What the env needs from a building, a house as data, and the twin that simulates one."""
