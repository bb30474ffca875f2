"""Giving a TIFF file the tags that tifffile will not write.

Each is written under the code next to its own, which keeps the tags in order, and then renamed.
"""

import struct
from typing import IO

from tifffile import TiffFile


def rename_tag(file: IO[bytes], stand_in: int, code: int, number: int | None = None) -> None:
    """Change a tag of the first page, and the one `number` that it holds if that is given."""
    file.seek(0)
    with TiffFile(file) as tiff:
        tag, order = tiff.pages.first.tags[stand_in], tiff.byteorder
    file.seek(tag.offset)
    file.write(struct.pack(f"{order}H", code))
    if number is not None:
        file.seek(tag.valueoffset)
        file.write(struct.pack(f"{order}I", number))
