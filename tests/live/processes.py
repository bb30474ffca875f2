"""A live run as a process of its own, whose lines are waited for."""

import json
import shlex
import subprocess
import sys
import threading
from contextlib import contextmanager

TGRASTA = (sys.executable, "-m", "tgrasta_cli")
_GIVEN_UP = 180  # Seconds. It only keeps a broken run from hanging the suite.


@contextmanager
def running(line, folder, program=TGRASTA, **options):
    command = [*program, *shlex.split(line)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=folder, **pipes | options) as process:
        (limit := threading.Timer(_GIVEN_UP, process.kill)).start()
        try:
            yield process
        finally:
            limit.cancel()
            process.kill()


def next_with(process, key, value=None):
    """The next line of JSON that has a key, or has this value for it."""
    for line in process.stdout:
        facts = json.loads(line)
        if key in facts and value in (None, facts[key]):
            return facts
    raise AssertionError(f"It ended without {key}: {process.stderr.read()}")


def said(process, words):
    """Standard error, up to a line with these words."""
    text = ""
    for line in process.stderr:
        text += line.decode()
        if words in text:
            return text
    raise AssertionError(f"It ended without {words!r}: {text}")
