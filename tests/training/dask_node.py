"""A Dask scheduler or worker on loopback, as a program of its own.

A forked one would inherit Dask's thread pools without their threads, and wait for ever.
"""

import asyncio
import os
import sys
import threading
from pathlib import Path

from distributed import Scheduler, Worker

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


async def scheduler(address_file):
    async with Scheduler(port=0, dashboard=False, **LOOPBACK) as node:
        Path(address_file).write_text(node.address)
        await node.finished()


def disturb(victim):
    """Midway, seed 0 hangs the first time, leaving its process id in a file, and seed 3 fails."""
    from flexmarket.training.runs import loop

    checkpoint = loop.TrainingLoop._checkpoint

    def patched(self, reached, *arguments):
        if (reached, self.recipe.seed) == (144, 0) and not victim.exists():
            victim.write_text(str(os.getpid()))
            threading.Event().wait()
        if (reached, self.recipe.seed) == (144, 3):
            raise ZeroDivisionError("division by zero")
        checkpoint(self, reached, *arguments)

    loop.TrainingLoop._checkpoint = patched
    loop.save_learning_figure = lambda *_: None


async def worker(address, victim):
    disturb(Path(victim))
    async with Worker(address, nthreads=1, local_directory=".", **LOOPBACK) as node:
        await node.finished()


async def idle_worker(address):
    async with Worker(address, nthreads=1, local_directory=".", **LOOPBACK) as node:
        await node.finished()


if __name__ == "__main__":
    programs = {"scheduler": scheduler, "worker": worker, "idle_worker": idle_worker}
    asyncio.run(programs[sys.argv[1]](*sys.argv[2:]))
