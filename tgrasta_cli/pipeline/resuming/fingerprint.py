"""A short digest of all that shapes a job's result, by which --resume knows its own work."""

import hashlib
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tgrasta_cli.media.source import Source
from tgrasta_cli.media.stills.sequence import files_of
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.settings import Settings

_HASHED_BYTES = 64 * 2**20  # A larger file is known by its size and time, as rsync knows it.


class Fingerprint:
    """Of a job's settings and input, as they were when it began."""

    def __init__(self, job: Job, source: Source) -> None:
        # Defaults are left out, so that a release with a new option outdates no result.
        defaults = settings_of(Settings())
        settings = {k: v for k, v in settings_of(job.settings).items() if v != defaults[k]}
        if job.chained:
            settings["model"] = "chained"  # Every job of the chain has changed it since.
        files, self._stream = files_of(source), not source.rewindable
        content = None if files or self._stream else Path(job.inputs[0])
        facts = [job.command, settings, content]
        table = job.settings.use_transforms
        if job.command == "stabilize" and table and table.name:
            mesh = table.with_suffix(".mesh.npz")
            facts += [mesh] * mesh.exists()  # Else left out, so earlier results stay up to date.
        self._facts = json.dumps(facts, default=_content, sort_keys=True)
        self._files = [(file.number, file.name, _status(file.path)) for file in files]
        self.whole = self.through(math.inf)

    def through(self, last_frame: float) -> str:
        """The digest, leaving out any images after `last_frame`."""
        files = json.dumps([file for file in self._files if file[0] <= last_frame])
        digest = hashlib.sha256((self._facts + files).encode()).hexdigest()[:24]
        return "" if self._stream else digest  # A stream is never the same twice.


def settings_of(settings: Settings) -> dict[str, Any]:
    """Every setting, under its option's name."""
    flat: dict[str, Any] = {}
    for name, value in asdict(settings).items():
        flat |= value if isinstance(value, dict) else {name: value}
    return flat


def _content(path: Path) -> object:
    status = _status(path)
    if status is None or status[0] > _HASHED_BYTES or not path.is_file():
        return status
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _status(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
