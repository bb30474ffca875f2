"""A box for each thing in each frame, under a number that stays with the thing."""

import json
from collections import deque
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np

from tgrasta_cli.arrays import Mask, State
from tgrasta_cli.background.events import counts, weight_of
from tgrasta_cli.background.params import ObjectParams
from tgrasta_cli.background.sightings import Sighting, sightings
from tgrasta_cli.background.split import Split
from tgrasta_cli.background.tracks import Track, follow, new_track
from tgrasta_cli.settings import Box
from tgrasta_cli.tracking.pose import Status

_USUAL = ObjectParams()


class ObjectBox(NamedTuple):
    """An object in one frame. Places and areas are in input pixels."""

    frame: int
    name: str
    time: float
    id: int
    box: Box
    area: int


@dataclass(slots=True)
class _Record:
    """What a track has shown within the zone."""

    since: float
    weight: float = 0.0
    id: int = 0  # From 1, once it counts as an object.


class ObjectFinder:
    """Feed it every frame in order, then call `finish`.

    A frame's boxes are handed out once each is known to last `min_duration`, or not to.
    """

    def __init__(
        self, min_duration: float = 0.0, min_area: float = 0.0, params: ObjectParams = _USUAL
    ) -> None:
        self._min_duration, self._min_area, self._params = min_duration, min_area, params
        self._tracks: list[Track] = []
        self._records: dict[int, _Record] = {}  # By a track's serial number.
        self._waiting = deque[ObjectBox]()  # With serial numbers for ids.
        self._time, self._serials = 0.0, 0
        self.count = 0
        self.latest: list[ObjectBox] = []
        """The last frame's, of those that are already known to count."""

    def feed(
        self, number: int, name: str, time: float, split: Split, zone: Mask | None = None
    ) -> list[ObjectBox]:
        """The boxes that are now settled, in the order of their frames."""
        params, self.latest = self._params, []
        self._drop_lost(time, cut=split.pose.status is Status.CUT)
        for track in self._tracks:
            track.advance(split.pose.step, time - self._time)
        self._time = time
        blobs = sightings(split, zone, params.crack, self._min_area)
        seen, new = follow(self._tracks, blobs, time, params)
        for blob in new:
            self._serials += 1
            self._tracks.append(new_track(self._serials, blob, time))
            seen.append((self._tracks[-1], blob))
        for track, blob in sorted(seen, key=lambda pair: pair[0].serial):
            if blob.in_zone:
                found = ObjectBox(number, name, time, track.serial, _box(blob), round(blob.area))
                self._note(found, weight_of(blob.area, split))
        return self._settled()

    def finish(self) -> list[ObjectBox]:
        """The boxes that were still waiting. No track outlives this."""
        self._tracks = []
        return self._settled()

    def state(self) -> State:
        records = [(serial, astuple(record)) for serial, record in self._records.items()]
        facts = self._time, self._serials, self.count, records, list(self._waiting)
        text = json.dumps([*facts, list(map(astuple, self._tracks))], default=np.ndarray.tolist)
        return {"json": np.frombuffer(text.encode(), np.uint8)}

    def restore(self, state: State) -> None:
        facts = json.loads(state["json"].tobytes())
        self._time, self._serials, self.count, records, waiting, tracks = facts
        self._records = {serial: _Record(*record) for serial, record in records}
        self._waiting = deque(ObjectBox(*it)._replace(box=Box(*it[4])) for it in waiting)
        for values in tracks:
            parts: list[Any] = [np.array(it) if isinstance(it, list) else it for it in values]
            self._tracks.append(Track(*parts))

    def _drop_lost(self, time: float, *, cut: bool) -> None:
        def is_lost(track: Track) -> bool:
            # However long a frame takes to come, what the one before showed is not yet lost.
            return cut or (track.seen < self._time and time - track.seen > self._params.max_gap)

        self._tracks = [track for track in self._tracks if not is_lost(track)]

    def _note(self, found: ObjectBox, weight: float) -> None:
        record = self._records.setdefault(found.id, _Record(found.time))
        record.weight += weight
        if not record.id and counts(record.weight, found.time - record.since, self._min_duration):
            self.count = record.id = self.count + 1
        self._waiting.append(found)
        if record.id:
            self.latest.append(found._replace(id=record.id))

    def _settled(self) -> list[ObjectBox]:
        alive, waiting, settled = {track.serial for track in self._tracks}, self._waiting, []
        # A thing that touched the zone and lingers outside it must not hold up the others.
        patience = self._min_duration + self._params.max_gap
        while waiting:
            found, record = waiting[0], self._records[waiting[0].id]
            if record.id:
                settled.append(found._replace(id=record.id))
            elif found.id in alive and not self._is_stale(found, patience):
                break
            waiting.popleft()
        needed = alive | {found.id for found in waiting}
        self._records = {serial: it for serial, it in self._records.items() if serial in needed}
        return settled

    def _is_stale(self, found: ObjectBox, patience: float) -> bool:
        """Whether a track has since left the zone, for longer than it could take to count."""
        last = max(it.time for it in self._waiting if it.id == found.id)
        return self._time - last > patience


def _box(blob: Sighting) -> Box:
    left, top, right, bottom = (round(edge) for edge in blob.edges.tolist())
    return Box(left, top, max(right - left, 1), max(bottom - top, 1))
