"""The ways in which a tuner stops."""


class TunerError(ValueError):
    """A caller's mistake or a missing extra. The message names the cause and the remedy."""


class Infeasible(Exception):
    """Raised by `ask()` to declare that no point of the box meets the constraints. A verdict, not a fault."""


class Done(Exception):
    """Raised by `ask()` to declare that the tuner has finished early. The run keeps its best trial."""
