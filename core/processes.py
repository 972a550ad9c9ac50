"""What work on other processes needs: how many may run, and whether they run this flexmarket."""

import sys
from importlib.metadata import version

from .errors import FlexmarketError

_MOST_ON_WINDOWS = 61


def usable_workers(wanted: int) -> int:
    """As many of the wanted processes as one parent can wait for, which Windows limits to 61."""
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


def installed_version() -> str:
    """This process's version of flexmarket. Send it with a task, for `require_same_version`."""
    return version("flexmarket")


def require_same_version(senders: str, own: str | None = None) -> None:
    """On a worker, refuse a task from another flexmarket than its own, whose results may differ."""
    own = own or installed_version()
    if own != senders:
        raise FlexmarketError(
            f"a worker has flexmarket {own}, but the program that sent the work has {senders}; "
            "install the same version on every worker, and restart them"
        )
