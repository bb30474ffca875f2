"""What a job's summary.json says."""

import math
from pathlib import Path
from typing import Any

from tgrasta_cli.media.summary import read_summary
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.resuming.fingerprint import settings_of
from tgrasta_cli.pipeline.resuming.receipt import Receipt, extra_mark
from tgrasta_cli.settings import Position

_SHARED = (
    *("transform", "rank", "train_frames", "subspaces", "step", "mode", "seed"),
    *("start", "end", "roi", "windows", "size", "ignore", "format", "model"),
)
_OWN = {
    "align": ("channel", "crop", "border", "use_transforms"),
    "separate": (
        *("save", "space", "detect", "sensitivity", "absorb_after", "min_area"),
        *("zone", "min_duration", "margin", "fps", "audio", "live"),
    ),
}


def settings_used(job: Job) -> dict[str, Any]:
    """The settings that the job's command has, each as a config file would give it."""
    settings = settings_of(job.settings)
    return {name: _as_typed(settings[name]) for name in (*_SHARED, *_OWN[job.command])}


def _as_typed(value: object) -> object:
    if isinstance(value, Position):
        return int(value.value) if value.unit == "frames" else f"{value.value:.10g}s"
    return "never" if value == math.inf else value


def folder_receipt(folder: Path) -> Receipt | None:
    if summary := read_summary(folder):
        return Receipt(
            summary.get("fingerprint", ""),
            summary.get("damaged", False),
            summary.get("unaligned", False),
            summary.get("counts", {}),
            summary.get("last_image") or math.inf,
            lambda extra: extra_mark(extra, folder, extra) in summary.get("extra_marks", []),
        )
    return None
