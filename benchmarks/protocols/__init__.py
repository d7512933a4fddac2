"""The scoring rules. Each is one `Protocol`, which a suite names and the runner and the board call."""
