"""Following blobs from frame to frame, through crossings and short gaps.

Each track predicts its box at a constant speed. Blobs are assigned to the predictions by place,
size and colour. Tracks that run into one blob share it, and keep their own size and speed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tgrasta_cli.arrays import Doubles, Matrix
from tgrasta_cli.background.params import ObjectParams
from tgrasta_cli.background.sightings import Sighting, shares_inside, united
from tgrasta_cli.geometry.maps import apply


@dataclass(slots=True)
class Track:
    """One thing, in the latest frame's pixels."""

    serial: int
    centre: Doubles
    size: Doubles
    velocity: Doubles  # Pixels a second, against the scene.
    colour: Doubles
    area: float
    born: float
    seen: float  # When it last had a blob,
    alone: float  # and when one of its own.
    frames: int = 1  # How many times it had one of its own.

    @property
    def edges(self) -> Doubles:
        return np.concatenate([self.centre - self.size / 2, self.centre + self.size / 2])

    def advance(self, step: Matrix, seconds: float) -> None:
        """Move with the camera, and on at its own speed."""
        self.centre = apply(step, self.centre[None])[0] + self.velocity * seconds

    def see(self, blob: Sighting, time: float, params: ObjectParams) -> None:
        centre, size = _centre_and_size(blob.edges)
        seconds = max(time - self.alone, 1e-3)
        gain = max(1 - math.exp(-seconds / params.memory), 1 / self.frames)
        # A box that grows or shrinks on one side has not moved by that.
        miss = centre - self.centre
        slack = np.abs(size - self.size) / 2 if self.frames > 1 else 0
        moved = np.sign(miss) * np.maximum(np.abs(miss) - slack / 2, 0)
        self.velocity = self.velocity + gain * moved / seconds
        self.size = self.size + gain * (size - self.size)
        self.colour = self.colour + gain * (blob.colour - self.colour)
        self.centre, self.area, self.seen, self.alone = centre, blob.area, time, time
        self.frames += 1


def follow(
    tracks: Sequence[Track], blobs: list[Sighting], time: float, params: ObjectParams
) -> tuple[list[tuple[Track, Sighting]], list[Sighting]]:
    """Update advanced `tracks`. Returns those that were seen, and how, and the blobs left over."""
    if not (tracks and blobs):
        return [], blobs
    # SciPy is slow to import, and few runs ask for objects.
    from scipy.optimize import linear_sum_assignment

    predicted = np.array([track.edges for track in tracks])
    blobs = _with_pieces_united(blobs, predicted, params)
    boxes = np.array([blob.edges for blob in blobs])
    costs = _costs(tracks, blobs, params)
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    owners = {blob: [track] for track, blob in pairs if costs[track, blob] < params.max_cost}
    assigned, within = {it[0] for it in owners.values()}, shares_inside(predicted, boxes)
    for index, track in enumerate(tracks):
        nearest = int(within[index].argmax())
        # Only what was followed on its own for a while is an object, and not a piece of one.
        known = track.alone - track.born >= params.memory and time - track.alone < params.max_merged
        if index not in assigned and known and within[index, nearest] >= params.inside:
            owners.setdefault(nearest, []).append(index)

    seen = []
    for blob, members in owners.items():
        if len(members) == 1:
            tracks[members[0]].see(blobs[blob], time, params)
            seen.append((tracks[members[0]], blobs[blob]))
        else:
            seen += _share(blobs[blob], [tracks[index] for index in members], time)
    return seen, [blob for index, blob in enumerate(blobs) if index not in owners]


def new_track(serial: int, blob: Sighting, time: float) -> Track:
    centre, size = _centre_and_size(blob.edges)
    return Track(serial, centre, size, np.zeros(2), blob.colour, blob.area, time, time, time)


def _centre_and_size(edges: Doubles) -> tuple[Doubles, Doubles]:
    return (edges[..., :2] + edges[..., 2:]) / 2, np.maximum(edges[..., 2:] - edges[..., :2], 1)


def _with_pieces_united(
    blobs: list[Sighting], predicted: Doubles, params: ObjectParams
) -> list[Sighting]:
    """Blobs that lie within one predicted box, and within no other, are pieces of its object."""
    inside = shares_inside(np.array([blob.edges for blob in blobs]), predicted) >= params.inside
    groups: dict[int, list[Sighting]] = {}
    for index, (blob, holders) in enumerate(zip(blobs, inside, strict=True)):
        key = int(holders.argmax()) if holders.sum() == 1 else len(predicted) + index
        groups.setdefault(key, []).append(blob)
    return [united(group) if len(group) > 1 else group[0] for group in groups.values()]


def _costs(tracks: Sequence[Track], blobs: Sequence[Sighting], params: ObjectParams) -> Doubles:
    centres, sizes = _centre_and_size(np.array([blob.edges for blob in blobs]))
    colours, costs = np.array([blob.colour for blob in blobs]), []
    for track in tracks:
        offsets, usual = np.abs(centres - track.centre), (sizes + track.size) / 2
        cost = np.linalg.norm(offsets / usual, axis=1)
        cost += np.abs(np.log(sizes / track.size)).mean(axis=1)
        cost += np.abs(colours - track.colour).mean(axis=1) / params.colour_step
        # Until its speed is known, a track may be further out.
        reach = params.reach * track.size.max() * (2 if track.frames == 1 else 1)
        costs.append(np.where((offsets - usual < reach).all(axis=1), cost, np.inf))
    # Leaving a track without a blob costs the most, so two poor matches never beat a good one.
    return np.minimum(costs, params.max_cost)


def _share(blob: Sighting, tracks: list[Track], time: float) -> list[tuple[Track, Sighting]]:
    """Keep each track's box within a blob. Each of the blob's edges belongs to the outermost."""
    low, high = blob.edges[:2], blob.edges[2:]
    predicted = np.array([track.edges for track in tracks])
    first, last = predicted[:, :2].argmin(axis=0), predicted[:, 2:].argmax(axis=0)
    seen = []
    for index, track in enumerate(tracks):
        half = np.minimum(track.size, high - low) / 2
        centre = np.clip(track.centre, low + half, high - half)
        centre = np.where((first == index) & (last != index), low + half, centre)
        track.centre = np.where((last == index) & (first != index), high - half, centre)
        track.seen = time
        edges = np.concatenate([track.centre - half, track.centre + half])
        seen.append((track, blob._replace(edges=edges, area=min(track.area, blob.area))))
    return seen
