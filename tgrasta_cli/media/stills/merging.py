"""One picture to align on, from the slices and channels of a time point."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from tgrasta_cli.arrays import Image, white_level


def merged(planes: Iterable[tuple[int, Image]]) -> Image:
    """The mean of planes, each given with its channel. One plane comes back as it is.

    Channels are weighed against their grain, so a dim one counts as much as a bright one.
    Raises ValueError if there is no plane, or if they differ in shape.
    """
    rest = iter(planes)
    head = list(islice(rest, 2))
    if len(head) < 2:
        ((_, only),) = head
        return only
    sums: dict[int, Image] = {}
    counts: dict[int, int] = {}
    for channel, pixels in chain(head, rest):
        scaled = np.nan_to_num(pixels / np.float32(white_level(pixels.dtype)), posinf=0, neginf=0)
        sums[channel], counts[channel] = sums.get(channel, 0) + scaled, counts.get(channel, 0) + 1
    means = [total / np.float32(counts[channel]) for channel, total in sums.items()]
    grains = [float(np.abs(np.diff(mean, axis=1)).sum()) for mean in means]
    weights = [1 / grain if grain else 0 for grain in grains] if any(grains) else [1] * len(means)
    return np.asarray(
        sum(mean * (weight / sum(weights)) for mean, weight in zip(means, weights, strict=True))
    )
