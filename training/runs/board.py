"""A run's log for TensorBoard, which is kept only where TensorBoard is installed."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..extras import is_installed

Log = Callable[[int, Mapping[str, float | None]], None]


@contextmanager
def tensorboard_log(folder: Path, first_step: int) -> Iterator[Log]:
    """Give a function that logs a step's values. Older entries from `first_step` on are dropped."""
    if not is_installed("tensorboard"):
        yield lambda step, values: None
        return
    from torch.utils.tensorboard import SummaryWriter

    with SummaryWriter(folder, purge_step=first_step) as writer:

        def log(step: int, values: Mapping[str, float | None]) -> None:
            for name, value in values.items():
                if value is not None and math.isfinite(value):
                    writer.add_scalar(name, value, step)
            writer.flush()

        yield log
