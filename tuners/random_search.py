"""Random search: the floor that any other tuner should clear."""

from .base import Tuner


class RandomSearch(Tuner):
    """Draws each point uniformly from the box."""

    def ask(self) -> dict[str, float]:
        return self.from_unit(self.generator().random(len(self.box)))
