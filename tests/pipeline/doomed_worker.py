"""A Dask preload: the first of a cluster's workers to reach a job's 15th frame is killed."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from tgrasta_cli.pipeline.tally import Tally


def dask_setup(_worker):
    add = Tally.add

    def add_then_die(tally, status):
        add(tally, status)
        if tally.counts["frames"] == 15:
            with suppress(FileExistsError):
                Path("killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)

    Tally.add = add_then_die
