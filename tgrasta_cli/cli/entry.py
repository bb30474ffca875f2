"""The start and end of the process: whatever happens becomes a message and an exit status."""

import gc
import os
import signal
import sys

import click

from tgrasta_cli.cli.commands import tgrasta
from tgrasta_cli.pipeline.running.signals import Interrupted, unwind_on_signals

# Our matrices are small, so BLAS threads would only fight ours. NumPy reads these as it loads.
_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OMP_NUM_THREADS",
)
# Loading Numba makes a great many objects, and little garbage.
_OBJECTS_A_COLLECTION = 100_000


def main() -> None:
    """Run the `tgrasta` command and exit."""
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    try:
        with unwind_on_signals():
            status = _run()
    except Interrupted as stop:
        _say(f"Stopped by {signal.Signals(stop.number).name}.")
        status = stop.exit_status
    gc.freeze()  # Or Python would sweep all of Numba once more on its way out.
    sys.exit(status)


def _run() -> int:
    try:
        return tgrasta.main(prog_name="tgrasta", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        _say(error.format_message())
        return error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "tgrasta"
        _say(f"Error: {error.format_message()}\nTry '{command} --help'.")
        return error.exit_code


def _say(message: str) -> None:
    from tgrasta_cli.cli.console import Console

    Console().say(message)
