"""The references that the tracker keeps, and where each lies in its scene."""

from dataclasses import dataclass, field

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.tracking.reference import Reference


@dataclass(frozen=True, slots=True, eq=False)
class Keyframe:
    number: int
    scene: int
    anchor: Matrix  # Its unit coordinates to its scene's.
    reference: Reference

    def to(self, other: "Keyframe") -> Matrix:
        """The map from its unit coordinates to those of another keyframe of its scene."""
        return np.linalg.solve(other.anchor, self.anchor)


@dataclass(slots=True)
class KeyframeStore:
    """Holds a bounded number of keyframes, and drops the least recently used."""

    keyframes: list[Keyframe] = field(default_factory=list)  # The most recently used comes first.
    added: int = 0

    @property
    def current(self) -> Keyframe:
        return self.keyframes[0]

    def best_known(self) -> Keyframe:
        return max(self.keyframes, key=lambda keyframe: keyframe.reference.frames)

    def add(self, reference: Reference, anchor: Matrix | None = None) -> None:
        """Make a keyframe current: at an `anchor` in the current scene, or else in a new scene."""
        if anchor is None:
            keyframe = Keyframe(self.added, self.added, np.eye(3), reference)
        else:
            keyframe = Keyframe(self.added, self.current.scene, anchor, reference)
        self.keyframes = [keyframe, *self.keyframes][: reference.layout.params.keyframes]
        self.added += 1

    def select(self, keyframe: Keyframe) -> None:
        self.keyframes.remove(keyframe)
        self.keyframes.insert(0, keyframe)
