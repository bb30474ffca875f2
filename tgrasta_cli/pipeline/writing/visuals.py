"""Feeding a job's frames to its preview and its plot, where those were asked for."""

import math
from array import array
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from tgrasta_cli.arrays import Doubles, Image
from tgrasta_cli.background.events import Event
from tgrasta_cli.geometry.maps import apply
from tgrasta_cli.pipeline.aligned import Aligned
from tgrasta_cli.pipeline.footage import Footage
from tgrasta_cli.pipeline.writing.extras import Extras
from tgrasta_cli.visualization.chart import Chart
from tgrasta_cli.visualization.plot import draw_plot

if TYPE_CHECKING:
    from tgrasta_cli.visualization.preview import Preview


class Visuals(ExitStack):
    """Use it in a `with` block, and read `warnings` after that."""

    def __init__(self, extras: Extras, footage: Footage, labels: Sequence[str]) -> None:
        super().__init__()
        self._plot, self._footage = extras.plot, footage
        self._preview: Preview | None = None
        self._rows = array("d")  # Time, x, y, angle and foreground, for each frame.
        self._statuses: list[str] = []
        self._events: list[tuple[float, float]] = []
        if extras.preview:
            # Not at the top: these load PyAV, which a folder of images never needs.
            from tgrasta_cli.media.video.reader import VideoSource
            from tgrasta_cli.visualization import preview

            source = footage.source
            aspect = float(source.info.pixel_aspect) if isinstance(source, VideoSource) else 1.0
            self._preview = self.enter_context(
                preview.Preview(extras.preview, labels, footage.fps, pixel_aspect=aspect)
            )

    @property
    def warnings(self) -> list[str]:
        return self._preview.warnings if self._preview else []

    def add(
        self,
        aligned: Aligned,
        panels: Callable[[], Sequence[Image]],
        foreground: Callable[[], float] = lambda: math.nan,
    ) -> None:
        """Add a frame. The inverse of its transform is plotted as the camera's pose."""
        frame, transform = aligned.frame, aligned.transform
        if self._preview:
            self._preview.add(panels())
        if self._plot:
            middle = np.array(frame.pixels.shape[1::-1]) / 2
            centre, beside = apply(np.linalg.inv(transform), middle + np.array([[0, 0], [1, 0]]))
            angle = math.degrees(math.atan2(*(beside - centre)[::-1]))
            time = frame.number if frame.time is None else frame.time
            self._rows.extend([time, *centre, angle, foreground()])
            self._statuses.append(aligned.status)

    def add_event(self, event: Event) -> None:
        if self._plot:
            frames = event.first_frame, event.last_frame
            self._events.append((event.start, event.end) if self._footage.timed else frames)

    def plot(self, paths: tuple[Doubles, Doubles] | None = None) -> None:
        """Draw the page: with these paths, before and after, or else that of the frames added."""
        if not self._plot:
            return
        rows = np.reshape(self._rows, (-1, 5))
        before, after = paths or (rows[:, 1:4] - np.median(rows[:, 1:4], axis=0), None)
        chart = Chart(
            title=self._footage.label,
            times=rows[:, 0],
            timed=self._footage.timed,
            before=before,
            after=after,
            statuses=self._statuses,
            foreground=None if np.isnan(rows[:, 4]).all() else rows[:, 4],
            events=self._events,
        )
        draw_plot(self._plot, chart)
