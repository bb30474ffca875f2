"""What a run was asked to do. Importing this loads nothing heavy, so `--help` stays instant."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

Command = Literal["train", "align", "stabilize", "separate"]
Group = Literal["none", "translation", "euclidean", "similarity", "affine", "homography"]
StepRule = Literal["adaptive", "diminishing", "constant"]
Mode = Literal["online", "batch", "trained"]
Motion = Literal["auto", "lock", "smooth"]
Crop = Literal["auto", "none"]
Border = Literal["black", "replicate", "background"]
Codec = Literal["auto", "h264", "hevc", "vp9", "lossless"]
Layer = Literal["aligned", "background", "foreground", "mask"]
Space = Literal["aligned", "input"]
PictureFormat = Literal["auto", "png", "jpg", "tif", "mp4"]


class Size(NamedTuple):
    width: int
    height: int


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Position(NamedTuple):
    """A place in an input: a frame number, counted from 1, or seconds from its first frame."""

    value: float
    unit: Literal["frames", "seconds"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Method:
    """How frames are aligned. None leaves the choice to the engine."""

    transform: Group | None = None
    rank: int | None = None
    train_frames: int | None = None
    subspaces: int | None = None
    step: StepRule = "adaptive"
    mode: Mode = "online"
    seed: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    """Which frames of an input take part, and which of their pixels."""

    start: Position | None = None
    end: Position | None = None  # The last frame to use.
    roi: Box | None = None
    windows: Path | None = None
    size: Size | None = None
    ignore: Path | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Framing:
    """Where the output's camera points, and what happens at its edges."""

    motion: Motion = "auto"
    smoothing: float = 1.0  # Seconds.
    crop: Crop = "auto"
    border: Border = "black"


@dataclass(frozen=True, slots=True, kw_only=True)
class Masking:
    """What counts as foreground, and for how long."""

    sensitivity: float = 1.0  # Above 1 finds more.
    absorb_after: float = 60.0  # Seconds.
    min_area: int | None = None  # Input pixels. None scales with the frame.


@dataclass(frozen=True, slots=True, kw_only=True)
class Encoding:
    """How a video is written."""

    codec: Codec = "auto"
    crf: int | None = None
    preset: str = "veryfast"
    fps: float | None = None  # For inputs that have no times of their own.
    audio: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Pictures:
    """What `align` and `separate` write for each frame."""

    save: tuple[Layer, ...] = ("aligned", "background", "mask")
    space: Space = "aligned"
    format: PictureFormat = "auto"  # PNG, or TIFF for inputs that are TIFF or floating point.


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Everything that shapes a job's result."""

    method: Method = field(default_factory=Method)
    selection: Selection = field(default_factory=Selection)
    framing: Framing = field(default_factory=Framing)
    masking: Masking = field(default_factory=Masking)
    encoding: Encoding = field(default_factory=Encoding)
    pictures: Pictures = field(default_factory=Pictures)
    model: Path | None = None
    use_transforms: Path | None = None
