"""Bringing decoded pixels to the layouts and depths of `arrays.Image`."""

import re
from collections.abc import Callable

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, white_level
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.decoder_messages import native_messages

_DAMAGE = re.compile(
    r"premature end|bad \w+ code|instead of RST|TIFF_Error .*(decode|strip|tile|code not yet)",
    re.IGNORECASE,
)
# Many webcams pad sound JPEGs with a few bytes. A hundred or more may be padding too, or may be
# left over because damage threw the decoder out of step.
_DOUBT = re.compile(r"\d{3} extraneous bytes before marker 0xd[0-9]")


class UnreadableError(InputError):
    """One picture that cannot be decoded."""

    def __init__(self, label: object, cause: str = "is damaged or cut short") -> None:
        super().__init__(f"{label} {cause}.")


def decode(
    label: str,
    data: Image,
    *,
    flags: int = cv2.IMREAD_UNCHANGED,
    on_doubt: Callable[[str], None] | None = None,
) -> Image:
    """Decode a file's bytes with OpenCV, silently, refusing a picture that is partly made up.

    `on_doubt` is given the label of a picture that may be damaged, or may be sound.
    """
    with native_messages() as messages:
        try:
            pixels = cv2.imdecode(data, flags)
        except cv2.error as error:
            raise UnreadableError(label) from error
    if pixels is None or any(map(_DAMAGE.search, messages)):
        raise UnreadableError(label)
    if on_doubt and any(map(_DOUBT.search, messages)):
        on_doubt(label)
    return pixels


def upright(pixels: Image, orientation: object) -> Image:
    """Apply an EXIF orientation, 1 to 8. Any other value changes nothing."""
    if orientation in (5, 6, 7, 8):
        pixels = cv2.transpose(pixels)
    if orientation in (2, 3, 6, 7):
        pixels = cv2.flip(pixels, 1)
    if orientation in (3, 4, 7, 8):
        pixels = cv2.flip(pixels, 0)
    return pixels


def usual_depth(pixels: Image) -> Image:
    """Keep 8 and 16 bits. Signed and wider samples keep their values, as float32."""
    if pixels.dtype == bool:
        return pixels.astype(np.uint8) * 255
    if pixels.dtype in (np.uint8, np.uint16):
        return pixels
    with np.errstate(over="ignore"):
        return pixels.astype(np.float32, copy=False)


def full_range(pixels: Image, white: float) -> Image:
    """Stretch unsigned samples so that `white` becomes the highest value of their type."""
    highest = white_level(pixels.dtype)
    if not 0 < white < highest:
        return pixels
    table = np.arange(highest + 1) * (highest / white)
    return np.asarray(table.round().clip(0, highest).astype(pixels.dtype)[pixels])


def from_rgb(pixels: Image) -> Image:
    """Reorder RGB or RGBA as OpenCV has it. Grey with alpha becomes BGRA."""
    if pixels.ndim == 2:
        return pixels
    order = {2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}[pixels.shape[2]]
    return np.take(pixels, order, axis=2)


def luma(pixels: Image) -> Image:
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def over_black(pixels: Image) -> Image:
    """An 8-bit picture without its alpha: what was transparent is black."""
    if pixels.shape[2:] != (4,):
        return pixels
    return cv2.cvtColor(cv2.cvtColor(pixels, cv2.COLOR_RGBA2mRGBA), cv2.COLOR_BGRA2BGR)
