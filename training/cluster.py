"""Reaching a Dask cluster, and losing it."""

import logging
from asyncio import CancelledError
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from ..core.errors import FlexmarketError
from ..core.processes import installed_version, require_same_version
from .extras import require_extra

logger = logging.getLogger("flexmarket.training")


class LostSchedulerError(FlexmarketError):
    """The connection to a Dask scheduler broke while work was under way."""


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """A client of the scheduler at an address, whose workers have this version of flexmarket.

    A worker that joins later is checked by each task. Whatever is raised after the connection has
    broken becomes a `LostSchedulerError`.
    """
    require_extra("cluster")
    from distributed import Client

    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FlexmarketError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with _no_tracebacks_of_reconnecting(client), client:
        try:
            _check_workers(client, scheduler)
            yield client
        except (Exception, CancelledError) as error:
            if not is_lost(client, error):
                raise
            raise LostSchedulerError(
                f"the connection to the Dask scheduler at {scheduler} was lost. Finished work is "
                "kept, so start the scheduler and run the same command again"
            ) from None


def is_lost(client: Any, error: BaseException) -> bool:
    """Whether an error came of losing the scheduler, even if the client has found it again."""
    return client.status != "running" or getattr(error, "reason", "") == "scheduler-connection-lost"


def _check_workers(client: Any, scheduler: str) -> None:
    # A function of the standard library, which a worker can run whatever flexmarket it has.
    versions = client.run(metadata.version, "flexmarket", on_error="return")
    if not versions:
        logger.warning("the scheduler at %s has no workers yet; waiting for one", scheduler)
    for address, version in versions.items():
        if isinstance(version, metadata.PackageNotFoundError):
            raise FlexmarketError(f"the worker at {address} has no flexmarket installed")
        if isinstance(version, str):
            require_same_version(installed_version(), version)


@contextmanager
def _no_tracebacks_of_reconnecting(client: Any) -> Iterator[None]:
    """Dask logs a traceback when it is closed while it looks for a lost scheduler."""

    def keep(record: logging.LogRecord) -> bool:
        return client.status == "running" or not record.exc_info

    dask_logger = logging.getLogger("distributed.client")
    dask_logger.addFilter(keep)
    try:
        yield
    finally:
        dask_logger.removeFilter(keep)
