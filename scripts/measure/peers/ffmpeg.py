"""The system's ffmpeg: vid.stab, and a plain transcode."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

from measure.processes import Command

QUALITY = {"preset": "veryfast", "crf": 18}  # Every entrant encodes alike.


@cache
def absence() -> str:
    """Why vid.stab cannot be run, or nothing if it can."""
    if not shutil.which("ffmpeg"):
        return "vid.stab is left out: ffmpeg is not installed."
    filters = subprocess.run(["ffmpeg", "-hide_banner", "-filters"], capture_output=True).stdout
    return "" if b"vidstabdetect" in filters else "vid.stab is left out: this ffmpeg lacks it."


def transcode(source: Path, target: Path, *options: str) -> Command:
    quality = [word for name, value in QUALITY.items() for word in (f"-{name}", value)]
    return [*_reading(source), *options, "-c:v", "libx264", *quality, "-pix_fmt", "yuv420p", target]


def vid_stab(source: Path, target: Path, *, tripod: bool) -> list[Command]:
    """Its two passes, at their defaults. `tripod` holds the first frame's view."""
    settings = f"'{target}.trf':tripod={int(tripod)}"
    return [
        [*_reading(source), "-vf", f"vidstabdetect=result={settings}", "-f", "null", "-"],
        transcode(source, target, "-vf", f"vidstabtransform=input={settings}"),
    ]


def _reading(source: Path) -> Command:
    return ["ffmpeg", "-loglevel", "error", "-y", "-i", source, "-an", "-fps_mode", "passthrough"]
