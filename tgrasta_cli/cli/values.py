"""Turning an option's text into its value. Ranges are checked by the settings."""

import math
import re
from pathlib import Path
from typing import Any

import click

from tgrasta_cli.settings import Box, Position, Size

_NUMBER = r"(?:\d{1,12}(?:\.\d*)?|\.\d+)"
_CLOCK = re.compile(r"(?:(\d{1,6}):(?=[0-5]?\d:))?(\d{1,6}):([0-5]\d(?:\.\d+)?)")
_WITH_UNITS = re.compile(rf"(?:({_NUMBER})h)?(?:({_NUMBER})m(?:in)?)?(?:({_NUMBER})s)?")
_SECONDS_IN = (3600, 60, 1)


def count_or_auto(text: str) -> int | None:
    """A whole number, or None for `auto`."""
    if _tidy(text) == "auto":
        return None
    try:
        return int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a whole number nor auto.") from None


def duration(text: str) -> float:
    """Seconds, from `90`, `90s`, `1m30s` or `1:30`."""
    if re.fullmatch(_NUMBER, text.strip()):
        return float(text)
    if (seconds := _time(text)) is None:
        raise click.BadParameter(f"{text!r} is not a length of time, such as 90s or 1:30.")
    return seconds


def duration_or_never(text: str) -> float:
    """Seconds, or infinity for `never`."""
    return math.inf if _tidy(text) == "never" else duration(text)


def position(text: str) -> Position:
    """A bare whole number is a frame; a time has a unit or a colon."""
    if re.fullmatch(r"\d{1,12}", text.strip()):
        return Position(int(text), "frames")
    if (seconds := _time(text)) is None:
        raise click.BadParameter(
            f"{text!r} is neither a frame number, such as 250, nor a time, such as 90s or 1:30."
        )
    return Position(seconds, "seconds")


def box(text: str) -> Box:
    try:
        x, y, width, height = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not X,Y,W,H, such as 40,20,320,240.") from None
    return Box(x, y, width, height)


def zone(text: str) -> Box | Path:
    """A box if the text has only numbers and commas, and else the name of a picture."""
    if re.fullmatch(r"[-+\d.,\s]*", text):
        return box(text)
    return LocalPath().convert(text, None, None)


def size(text: str) -> Size:
    try:
        width, height = map(int, re.split("[x×,]", text.lower()))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not WxH, such as 640x480.") from None
    return Size(width, height)


def names(text: str) -> tuple[str, ...]:
    """A list with commas between, each name once."""
    return tuple(dict.fromkeys(_tidy(name) for name in text.split(",") if name.strip()))


class LocalPath(click.Path):
    """A file or folder. Whether it exists is for the job to find, once `{stem}` is filled in."""

    def __init__(self, *, allow_dash: bool = False) -> None:
        super().__init__(readable=False, path_type=Path, allow_dash=allow_dash)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        text = str(value)
        if not text or (text == "-" and not self.allow_dash) or "://" in text or "\0" in text:
            self.fail(f"{text!r} is not the name of a file or folder.", param, ctx)
        return Path(text)


def _tidy(text: str) -> str:
    return text.strip().lower()


def _time(text: str) -> float | None:
    found = _CLOCK.fullmatch(_tidy(text)) or _WITH_UNITS.fullmatch(_tidy(text).replace(" ", ""))
    if not found or not any(found.groups()):
        return None
    return sum(float(n or 0) * unit for n, unit in zip(found.groups(), _SECONDS_IN, strict=True))
