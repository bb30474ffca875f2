"""What an input is, and what to call it. Importing this loads nothing heavy."""

import os
import re
from pathlib import Path

TIFF_SUFFIXES = frozenset({".tif", ".tiff"})
PICTURE_SUFFIXES = TIFF_SUFFIXES | {
    *(".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".gif", ".webp", ".avif", ".jp2"),
    *(".bmp", ".dib", ".pbm", ".pgm", ".ppm", ".pnm"),
}
UNSUPPORTED_SUFFIXES = frozenset(
    {
        *(".heic", ".heif", ".hif", ".jxl", ".psd", ".exr", ".hdr", ".tga", ".fits", ".dcm"),
        *(".dng", ".raw", ".cr2", ".cr3", ".nef", ".arw", ".orf", ".rw2", ".raf", ".pef", ".gpr"),
    }
)
"""Pictures that we cannot decode. They earn a warning, where a sidecar file earns none."""

VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".ts", ".mts", ".m2ts", ".mpg", ".wmv"}
)
"""The usual ones, for advice alone: a video is known by its contents."""

# A PNG can be animated too, but too rarely to be worth opening every file of a long glob.
_OFTEN_PAGED = TIFF_SUFFIXES | {".gif", ".webp"}

_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
# Greedy, because people leave "@" and "/" unescaped in passwords.
_LOGIN = re.compile(r"(?<=://).*@", re.DOTALL)
# Some cameras take their login in the query, or as key=value pairs in the path.
_VALUE = re.compile(r"=[^&;]*")


def is_stream(text: str) -> bool:
    """Whether an input is standard input or a URL, and so can be read only once."""
    return text == "-" or _URL.match(text) is not None


def is_image_file(path: str | Path) -> bool:
    """Whether a path names a single still, rather than a video, stack, animation or folder."""
    suffix = Path(path).suffix.lower()
    if suffix not in PICTURE_SUFFIXES or is_stream(str(path)) or os.path.isdir(path):  # noqa: PTH112
        return False
    if suffix not in _OFTEN_PAGED:
        return True
    from tgrasta_cli.media.stills.reader import has_several_pages

    return not has_several_pages(Path(path))


def redact(url: str) -> str:
    """Hide a URL's login and the values of its parameters. Anything else comes back as it is."""
    if not _URL.match(url):
        return url
    login = _LOGIN.search(url)
    if login and re.search(r"/.*=", login[0]):
        # The "@" may be a parameter's, so what follows it may be the rest of a secret.
        return f"{url[: login.start()]}***"
    return _VALUE.sub("=***", _LOGIN.sub("***@", url))


def stem_of(text: str) -> str:
    """What `{stem}` stands for: a file's stem, a folder's name, or the last part of a URL."""
    if text == "-":
        return "stdin"
    if is_stream(text):
        address = re.split(r"[?#&;=]", redact(text).partition("://")[2])[0]
        host, _, route = address.rpartition("@")[2].partition("/")
        return re.sub(r"[^\w.-]+", "_", Path(route).stem or host).strip("._") or "stream"
    path = Path(os.path.abspath(text))  # noqa: PTH100 (a link keeps its own name)
    return (path.name if os.path.isdir(path) else path.stem) or "root"  # noqa: PTH112
