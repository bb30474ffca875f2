"""A frame with its place in the output."""

from dataclasses import dataclass

import cv2
import numpy as np

from tgrasta_cli.arrays import Image, Matrix, State
from tgrasta_cli.background.split import Split
from tgrasta_cli.geometry.warp import render, warp
from tgrasta_cli.media.source import Frame
from tgrasta_cli.settings import Border, Size
from tgrasta_cli.tracking.pose import Pose


@dataclass(frozen=True, slots=True)
class Aligned:
    frame: Frame
    status: str
    transform: Matrix  # An output pixel to a frame pixel.
    pose: Pose | None = None
    split: Split | None = None
    state: State | None = None  # The session's just after this frame, if a checkpoint is due.

    def render(self, size: Size, border: Border = "black") -> Image:
        """The warped frame. Any thread may call this."""
        fill = None if border == "replicate" else np.zeros(())
        if border == "background" and self.split:
            fill = self.split.background_through(self.transform, size)
        return render(self.frame.shown, self.transform, size, fill=fill)

    def render_labels(self, size: Size, border: Border) -> Image:
        """The same by nearest neighbours, which makes up no values."""
        edge = cv2.BORDER_REPLICATE if border == "replicate" else cv2.BORDER_CONSTANT
        pixels = self.frame.shown
        return warp(pixels, self.transform, size, interpolation=cv2.INTER_NEAREST, border=edge)
