"""Running whole processes, and what they cost."""

import os
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

Command = Sequence[object]

TGRASTA = (sys.executable, "-m", "tgrasta_cli")
_PACKAGE = Path(__file__).parent


class UnavailableError(Exception):
    """Something that a measurement needs is missing. The message says what."""


class FailedError(Exception):
    """A measurement could not be made, or would not be true."""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # Peak resident memory.


def tgrasta(command: str, source: Path, output: Path, *options: object) -> Command:
    return [*TGRASTA, command, source, "--output", output, "--force", "--quiet", *options]


def peer(module: str, *words: object) -> Command:
    return [sys.executable, "-m", f"measure.peers.{module}", *words]


def run(*commands: Command, environment: Mapping[str, object] | None = None) -> Cost:
    """Run the commands one after another, and return what they cost together."""
    search_path = filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")])
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(search_path)}
    variables |= {name: str(value) for name, value in (environment or {}).items()}
    costs = [_metered(list(map(str, command)), variables) for command in commands]
    seconds, cpu_seconds, megabytes = zip(*costs, strict=True)
    return Cost(sum(seconds), sum(cpu_seconds), max(megabytes))


def in_turns(entrants: Mapping[str, Sequence[Command]], rounds: int) -> dict[str, Cost]:
    """Each entrant's fastest round. Taking turns shares a machine's slow spells among them."""
    laps = [{name: run(*commands) for name, commands in entrants.items()} for _ in range(rounds)]
    return {name: min(lap[name] for lap in laps) for name in entrants}


def _metered(words: list[str], variables: Mapping[str, str]) -> Cost:
    done = subprocess.run(
        [sys.executable, "-I", "-S", _PACKAGE / "meter.py", *words],
        env=variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise FailedError(f"`{shlex.join(words)}` ended with {done.returncode}:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()))
