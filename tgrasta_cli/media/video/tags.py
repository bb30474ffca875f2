"""A film's tags and timecode, moved to where a trimmed copy of it starts."""

import re
from datetime import datetime, timedelta
from fractions import Fraction

from av.container import InputContainer

_CONTAINER_TAGS = {"compatible_brands", "duration", "encoder", "major_brand", "minor_version"}
"""Tags that describe the old file, not its contents."""
_MOMENT_TAGS = {"creation_time", "date", "date_recorded", "com.apple.quicktime.creationdate"}
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d)(\.\d+)?(.*)")
_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d)([:;.])(\d{2,3})")


def kept_tags(original: InputContainer, *, skipped: float, rate: Fraction) -> dict[str, str]:
    """The file's tags, for a copy that leaves out its first `skipped` seconds."""
    tags = {}
    for key, value in original.metadata.items():
        name = key.lower()
        if name not in _CONTAINER_TAGS | {"timecode"}:
            # Matroska has its names in capitals, which Apple's programs do not know.
            key = (
                name.replace("iso6709", "ISO6709") if is_vendor_tag(key) and key.isupper() else key
            )
            tags[key] = later_moment(value, skipped) if name in _MOMENT_TAGS else value
    for holder in (*(track.metadata for track in original.streams), original.metadata):
        found = holder.get("timecode") or holder.get("TIMECODE") or ""
        if timecode := later_timecode(found, round(skipped * rate), rate):
            return tags | {"timecode": timecode}
    return tags


def is_vendor_tag(key: str) -> bool:
    """Whether a tag is named as com.apple.quicktime.make is."""
    return key.count(".") > 1


def later_moment(text: str, seconds: float) -> str:
    """Move an ISO 8601 time, keeping its form and its zone. Any other text stays as it is."""
    if not (seconds and (match := _MOMENT.fullmatch(text))):
        return text
    whole, separator, fraction, zone = match.groups("")
    try:
        moment = datetime.fromisoformat(whole) + timedelta(seconds=seconds + float(fraction or 0))
    except (ValueError, OverflowError):
        return text
    return moment.isoformat(separator, "microseconds")[: len(whole + fraction)] + zone


def later_timecode(text: str, frames: int, rate: Fraction) -> str | None:
    """An SMPTE timecode some frames later, or None if the text is none."""
    if not ((match := _TIMECODE.fullmatch(text)) and (per_second := round(rate))):
        return None
    hours, minutes, seconds, frame = (int(match[group]) for group in (1, 2, 3, 5))
    # Drop-frame timecode skips this many labels at each minute but every tenth.
    drop = per_second // 15 if match[4] != ":" and per_second % 30 == 0 else 0
    minutes += 60 * hours
    count = (60 * minutes + seconds) * per_second + frame - drop * (minutes - minutes // 10)
    tens, rest = divmod(count + frames, 600 * per_second - 9 * drop)
    label = rest + drop * (max(rest - drop, 0) // (60 * per_second - drop))
    seconds, frame = divmod(label, per_second)
    minutes, seconds = divmod(600 * tens + seconds, 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours % 24:02}:{minutes:02}:{seconds:02}{';' if drop else ':'}{frame:02}"
