"""Everything that a run prints: messages and bars on standard error, results on standard output."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TextIO, TypeVar

from tqdm import tqdm

from tgrasta_cli.errors import OutputError
from tgrasta_cli.pipeline.running.plan import name_of
from tgrasta_cli.pipeline.running.redaction import without_secrets
from tgrasta_cli.pipeline.running.result import Failure, Result

_Item = TypeVar("_Item")


@dataclass(frozen=True, slots=True, kw_only=True)
class Console:
    """The command line's Reporter. No URL's password gets past it."""

    quiet: bool = False
    verbose: bool = False
    as_json: bool = False

    def progress(
        self, items: Iterable[_Item], label: str, total: int | None, unit: str = "frame"
    ) -> Iterator[_Item]:
        if self.quiet or not (sys.stderr and sys.stderr.isatty()):
            self.detail(label)
            yield from items
            return
        with tqdm(desc=_redact(label), total=total, unit=unit, leave=False) as bar:
            for item in items:
                yield item
                bar.update()

    def notice(self, message: str) -> None:
        if not self.quiet:
            self.say(message)

    def detail(self, message: str) -> None:
        if self.verbose:
            self.say(message)

    def say(self, message: str) -> None:
        """Say something that nothing hides."""
        with suppress(OSError):  # There is nowhere left to complain.
            _write(_redact(message), sys.stderr)

    def announce(self, message: str, facts: Mapping[str, object]) -> None:
        self.notice(message)
        if self.as_json and not _print(json.dumps(_redacted(dict(facts)))):
            raise OutputError(
                "Standard output was closed, so nobody hears of events. "
                "Check the program that reads it."
            )

    def fail(self, failure: Failure, about: str = "") -> None:
        """Give an error its one line, which names `about` if the message does not."""
        if failure.trace:
            self.detail(failure.trace)
        self.say(f"Error: {_naming(about, failure.message)}")

    def report(self, result: Result, *, among_several: bool) -> None:
        """Say how a job ended."""
        name, ending = name_of(result.job), result.ending
        if isinstance(ending, Failure):
            self.fail(ending, name if among_several or ending.unforeseen else "")
        else:
            warn = self.say if ending.partial else self.notice
            for warning in ending.warnings:
                warn(f"Warning: {_naming(name if among_several else '', warning)}")
            if ending.skipped:
                self.notice(f"{result.job.output} is up to date")
            else:
                output = "standard output" if result.job.streams_out else result.job.output
                self.notice(f"Wrote {ending.written} to {output}")
        if self.as_json:
            self.show(result.summary())

    def show(self, facts: Mapping[str, object]) -> None:
        """Print facts on standard output, as JSON or as aligned lines."""
        if self.as_json:
            _print(json.dumps(_redacted(dict(facts)), default=str))
        elif not self.quiet:
            width = max(map(len, facts), default=0)
            for label, value in facts.items():
                _print(_redact(f"{label:<{width}}  {_in_words(value)}"))


def _naming(name: str, message: str) -> str:
    return message if name in message else f"{name}: {message}"


def _in_words(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)


def _redact(text: str) -> str:
    return without_secrets(text, (word for word in sys.argv if "://" in word))


def _redacted(value: object) -> object:
    if isinstance(value, dict):
        return {key: _redacted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_redacted(item) for item in value]
    return _redact(value) if isinstance(value, str) else value


def _print(line: str) -> bool:
    """False if the reader has seen enough, as `head` does. Only live work ends for that."""
    try:
        _write(line, sys.stdout)
    except BrokenPipeError:
        return False
    except OSError as error:
        raise OutputError(f"Standard output cannot be written: {error.strerror}.") from error
    return True


def _write(line: str, stream: TextIO | None) -> None:
    if stream is None:  # It was closed before we started.
        return
    try:
        with tqdm.external_write_mode(stream, nolock=True):
            stream.write(f"{line}\n")  # In one piece, so that a reader never gets half a line.
            stream.flush()
    except OSError:
        # Python would try the buffered line again as it exits, and change the exit status.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
