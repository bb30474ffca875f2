"""The largest pictures that we agree to decode."""

from tgrasta_cli.errors import InputError

MAX_PIXELS = 260_000_000
"""Above 8K video (35 million) and the largest phone and medium-format photos (200 million)."""

MAX_SIDE = 32_766
"""OpenCV's warps hold coordinates in 16 bits."""


def is_within_limits(size: tuple[int, int]) -> bool:
    return size[0] * size[1] <= MAX_PIXELS and max(size) <= MAX_SIDE


def check_size(label: str, size: tuple[int, int]) -> None:
    """Refuse a (width, height) past the limits. Call it on a header's figures, before decoding."""
    width, height = size
    if not is_within_limits(size):
        raise InputError(
            f"{label} is {width}x{height}, past the limit of {MAX_PIXELS // 10**6} megapixels "
            f"and {MAX_SIDE} pixels a side. Scale it down first."
        )
