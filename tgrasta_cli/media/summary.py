"""summary.json, which says what a run did and marks its folder as whole and as ours."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tgrasta_cli import __version__
from tgrasta_cli.media.output.disk import replacing, writing

SUMMARY = "summary.json"
FORMAT_VERSION = 1
_PROGRAM = "tgrasta"


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    """Write the summary under our mark. Call it last: a folder without one is not published."""
    mark = {"program": _PROGRAM, "version": __version__, "format_version": FORMAT_VERSION}
    text = json.dumps({**mark, **summary}, indent=2, ensure_ascii=False, default=str)
    with replacing(folder / SUMMARY) as draft, writing(folder / SUMMARY):
        # The stray bytes of a file name that is not UTF-8 become JSON escapes.
        draft.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the finished run in a folder, or None where there is none of ours."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return summary if isinstance(summary, dict) and summary.get("program") == _PROGRAM else None
