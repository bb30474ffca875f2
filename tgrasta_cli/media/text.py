"""Text files as Windows, spreadsheets and editors save them."""

import codecs
from pathlib import Path

from tgrasta_cli.errors import InputError

MAX_TEXT_BYTES = 2**30
"""More than the transforms of a whole day at 30 frames a second."""

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, giving `\\n` line ends and no byte-order mark."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(
                f"{path} is past the limit of {MAX_TEXT_BYTES >> 30} GiB for a text file. "
                "Check that it is the right file."
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error

    encoding = _encoding_of(data)
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    try:
        data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _plain_lines(data[: error.start].decode(encoding)).count("\n") + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding.upper()}, and its encoding "
            "cannot be guessed safely. Save it as UTF-8."
        ) from error
    return _plain_lines(text).lstrip("\ufeff")


def _encoding_of(data: bytes) -> str:
    for encoding, marks in _MARKED_ENCODINGS.items():
        if data.startswith(marks):
            return encoding
    # Unmarked UTF-16 shows in the zero byte that goes with an ASCII first character.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")


def _plain_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
