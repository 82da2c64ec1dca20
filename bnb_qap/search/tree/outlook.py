"""What the samples of a tree say about its rest."""

from dataclasses import dataclass


@dataclass
class Outlook:
    """A fading mean of the samples' totals, and the work and seconds when sampling began."""

    first_work: float
    first_seconds: float
    memory: float
    weight: float = 0.0
    weighted_total: float = 0.0

    def add(self, total: float, samples: float) -> None:
        """Take in one more estimate of the whole tree's work."""
        self.weight = self.memory * self.weight + samples
        self.weighted_total = self.memory * self.weighted_total + samples * total

    def guess(self, tree_work: float, all_work: float, seconds: float) -> tuple[float, float]:
        """The share of the tree that is done, and the seconds left. It needs a sample."""
        left = max(self.weighted_total / self.weight - tree_work, 0.02 * tree_work)
        pace = (seconds - self.first_seconds) / (all_work - self.first_work)
        return tree_work / (tree_work + left), left * pace
