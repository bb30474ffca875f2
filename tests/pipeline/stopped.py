"""The real command line, sent a signal at its 15th frame: `python -m ... SIGNAL WORD...`."""

import itertools
import os
import signal
import sys

from tgrasta_cli.cli.entry import main
from tgrasta_cli.pipeline.resuming.checkpoint import Pacer
from tgrasta_cli.pipeline.tally import Tally

if __name__ == "__main__":
    number, add, beats = signal.Signals[sys.argv.pop(1)], Tally.add, itertools.count(1)

    def add_then_stop(tally, status):
        add(tally, status)
        if tally.counts["frames"] == 15:
            os.kill(os.getpid(), number)

    Tally.add = add_then_stop
    Pacer.due = lambda _: next(beats) % 4 == 0
    signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    main()
