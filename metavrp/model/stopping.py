"""How long, and on how many threads, a method runs."""

from dataclasses import dataclass, replace

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import require_number, require_seed, require_whole

MAX_THREADS = 256


@dataclass(frozen=True)
class StoppingCriteria:
    """A run's limits, seed and threads.

    The run ends at the first limit it meets. `patience` counts iterations without improvement.
    """

    time: float | None = None
    iterations: int | None = None
    patience: int | None = None
    seed: int = 0
    threads: int = 1

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if self.time is not None:
            require_number("time", self.time)
        if self.iterations is not None:
            require_whole("iterations", self.iterations)
        if self.patience is not None:
            require_whole("patience", self.patience, least=1)
        require_seed(self.seed)
        require_whole("threads", self.threads, least=1, most=MAX_THREADS)

    def or_default(self, customers: int, seconds: float | None = None) -> "StoppingCriteria":
        """These criteria, with a time limit if they have no limit at all.

        That is `seconds`, or else a second per 50 customers, from 1 to 60.
        """
        if (self.time, self.iterations, self.patience) != (None, None, None):
            return self
        return replace(self, time=seconds or min(max(customers / 50, 1.0), 60.0))
