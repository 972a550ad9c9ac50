"""Reaching a Dask cluster."""

import logging
from typing import Any

from ..core.errors import FlexmarketError
from .extras import require_extra

logger = logging.getLogger("flexmarket.training")


def connect(scheduler: str) -> Any:
    """A client of the scheduler at an address, to use as a context manager."""
    require_extra("cluster")
    from distributed import Client

    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FlexmarketError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    if not client.nthreads():
        logger.warning("the scheduler at %s has no workers yet; waiting for one", scheduler)
    return client
