"""How a job ended, well or badly, in a form that can cross between processes."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from tgrasta_cli.errors import TgrastaError, UsageError
from tgrasta_cli.pipeline.job import Job, Outcome

DONE, FAILED, WRONG_USAGE, DONE_IN_PART = 0, 1, 2, 3


@dataclass(frozen=True, slots=True)
class Failure:
    """Why there is no result."""

    message: str
    trace: str = ""
    exit_status: int = FAILED
    unforeseen: bool = False  # The message is not one of ours, so it may not name the input.

    @classmethod
    def of(cls, error: BaseException) -> Self:
        """One line for any exception."""
        return cls(
            _explain(error),
            trace="".join(traceback.format_exception(error)).rstrip(),
            exit_status=WRONG_USAGE if isinstance(error, UsageError) else FAILED,
            unforeseen=not isinstance(error, TgrastaError),
        )


def _explain(error: BaseException) -> str:
    if isinstance(error, TgrastaError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer --jobs, or fewer frames with --start and --end."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    cause = " ".join(str(error).split())
    return f"Unexpected {type(error).__name__} ({cause}). Run again with -v to see where."


@dataclass(frozen=True, slots=True)
class Result:
    """A job and its ending."""

    job: Job
    ending: Outcome | Failure

    @property
    def status(self) -> Literal["done", "skipped", "partial", "failed"]:
        if isinstance(self.ending, Failure):
            return "failed"
        if self.ending.partial:
            return "partial"
        return "skipped" if self.ending.skipped else "done"

    def summary(self) -> dict[str, object]:
        """The same keys for every ending, for scripts to read."""
        ending = self.ending
        return {
            "command": self.job.command,
            "inputs": list(self.job.inputs),
            "output": str(self.job.output),
            "status": self.status,
            "counts": ending.counts if isinstance(ending, Outcome) else {},
            "warnings": list(ending.warnings) if isinstance(ending, Outcome) else [],
            "error": ending.message if isinstance(ending, Failure) else None,
        }


def exit_status(results: Sequence[Result]) -> int:
    """One status for a whole run."""
    failures = [result.ending for result in results if isinstance(result.ending, Failure)]
    if len(failures) == len(results):
        return min(failure.exit_status for failure in failures)
    partial = any(result.status == "partial" for result in results)
    return DONE_IN_PART if failures or partial else DONE
