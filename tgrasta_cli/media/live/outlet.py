"""Where a live stream's bytes go: standard output, or a file that can be played as it grows."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.output.claim import Inputs, claim
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.media.output.staging import output_file

Send = Callable[[bytes], None]


def to_standard_output(data: bytes) -> None:
    try:
        # Not through Python's buffer, which would try the bytes again as it exits.
        with io.FileIO(sys.stdout.fileno(), "w", closefd=False) as file:
            _write_all(file, data)
    except BrokenPipeError:
        raise OutputError(
            "Standard output was closed, so the stream has nowhere to go. "
            "Check the program that reads it."
        ) from None
    except OSError as error:
        raise OutputError(f"Standard output cannot be written: {error.strerror}.") from error


@contextmanager
def growing_file(path: Path, *, force: bool, inputs: Inputs) -> Iterator[Send]:
    """Yield a function that appends to a new file. If it fails, the file is as it was before."""
    inputs = list(inputs)
    with output_file(path, force=force, inputs=inputs) as draft, writing(path):
        draft.touch()
    with claim(path, inputs) as target:
        with writing(path):
            file = io.FileIO(target, "a")

        def append(data: bytes) -> None:
            with writing(path):
                whole = file.tell()
                try:
                    _write_all(file, data)
                except OSError:
                    with suppress(OSError):
                        os.truncate(target, whole)
                    raise

        with file:
            yield append


def _write_all(file: io.FileIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
