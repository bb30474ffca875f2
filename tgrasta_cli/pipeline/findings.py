"""Finding the events and objects in a run's frames, and writing their tables."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from tgrasta_cli.arrays import Flags, State, nested, part
from tgrasta_cli.background.events import Event, EventFinder
from tgrasta_cli.background.objects import ObjectBox, ObjectFinder
from tgrasta_cli.background.params import BackgroundParams
from tgrasta_cli.background.split import Split
from tgrasta_cli.media.source import Frame
from tgrasta_cli.media.tables.events import EventWriter
from tgrasta_cli.media.tables.objects import ObjectWriter
from tgrasta_cli.pipeline.writing.folder import Folder
from tgrasta_cli.pipeline.zones import on_scene


class Findings(ExitStack):
    """events.csv, and objects.csv if it is asked for. Use it in a `with` block.

    Args:
        folder: Where to write, and any checkpoint to carry on from.
        zone: The frame's pixels to watch, or None for all.
        on_event: Is told of each event once it has ended.
    """

    def __init__(
        self, folder: Folder, zone: Flags | None, on_event: Callable[[Event], None]
    ) -> None:
        super().__init__()
        settings, state = folder.job.settings, folder.start.state
        self._footage, self._on_event = folder.footage, on_event
        self._timed = folder.footage.timed or bool(settings.encoding.fps)
        self._zone = None if zone is None else on_scene(zone, folder.footage)
        self.events = EventFinder(settings.watching.min_duration)
        least = settings.masking.min_area
        least_area = BackgroundParams().min_area if least is None else least
        self.objects = ObjectFinder(settings.watching.min_duration, least_area)
        kept = int(state.get("event_rows", 0)), int(state.get("object_rows", 0))
        self._events = self.enter_context(EventWriter(folder.path / "events.csv", keep=kept[0]))
        self._objects: ObjectWriter | None = None
        if "objects" in settings.pictures.save:
            table = ObjectWriter(folder.path / "objects.csv", keep=kept[1])
            self._objects = self.enter_context(table)
        if state:
            self.events.restore(part("events", state))
        if objects := part("objects", state):
            self.objects.restore(objects)

    @property
    def counts(self) -> dict[str, int]:
        objects = {"objects": self.objects.count} if self._objects else {}
        return {"events": self._events.rows} | objects

    def feed(self, frame: Frame, split: Split) -> None:
        time = self._footage.seconds(frame)
        zone = self._zone.on(split.picture.grid) if self._zone else None
        watched = split if zone is None else replace(split, found=split.found & zone)
        if self._objects:
            self._add_objects(self.objects.feed(frame.number, frame.name, time, split, zone))
        self._add_events(self.events.feed(frame.number, time, watched))

    def finish(self) -> None:
        """End what is still going on."""
        self._add_objects(self.objects.finish())
        self._add_events(self.events.finish())

    def flush(self) -> None:
        self._events.flush()
        if self._objects:
            self._objects.flush()

    def state(self) -> State:
        self.flush()
        state = nested("events", self.events.state()) | {"event_rows": np.array(self._events.rows)}
        if self._objects:
            state |= nested("objects", self.objects.state())
            state["object_rows"] = np.array(self._objects.rows)
        return state

    def _add_objects(self, boxes: Iterable[ObjectBox]) -> None:
        for found in boxes:
            assert self._objects
            self._objects.add(found, timed=self._timed)

    def _add_events(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events.add(event, timed=self._timed)
            self.flush()  # Whoever is told of it may read the tables at once.
            self._on_event(event)
