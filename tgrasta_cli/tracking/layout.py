"""What the keyframes of one run have in common."""

from dataclasses import dataclass

import numpy as np

from tgrasta_cli.geometry.groups import PARAMETERS
from tgrasta_cli.settings import Group, Method, Size
from tgrasta_cli.tracking.params import TrackingParams


@dataclass(frozen=True, slots=True)
class Layout:
    window: Size
    octaves: range
    group: Group
    method: Method
    params: TrackingParams
    may_be_still: bool
    noisy: bool = False  # Whether `params` are those for frames that are mostly noise.

    @property
    def learns(self) -> bool:
        return self.method.mode == "online"

    def levels(self) -> list[tuple[int, int]]:
        """The octave and the number of parameters of each subspace, coarse to fine."""
        natural = list(reversed(self.octaves))
        count = self.method.subspaces or len(natural)
        if count < len(natural):
            picks = np.linspace(len(natural) - 1, 0, count).round().astype(int)[::-1]
            natural = [natural[pick] for pick in picks]
        chosen = natural + natural[-1:] * (count - len(natural))
        limits = [*self.params.coarse_parameters[: count - 1], *[8] * count]
        wanted = PARAMETERS[self.group]
        return [(octave, min(wanted, most)) for octave, most in zip(chosen, limits, strict=False)]
