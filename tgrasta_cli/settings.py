"""What a run was asked to do. Importing this loads nothing heavy, so `--help` stays instant."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from tgrasta_cli.errors import UsageError

Command = Literal["train", "align", "stabilize", "separate"]
Group = Literal["none", "translation", "euclidean", "similarity", "affine", "homography"]
StepRule = Literal["adaptive", "diminishing", "constant"]
Mode = Literal["online", "batch", "trained"]
Motion = Literal["auto", "lock", "smooth"]
Warp = Literal["auto", "rigid", "mesh"]
Crop = Literal["auto", "none", "expand"]
Border = Literal["black", "replicate", "background"]
Codec = Literal["auto", "h264", "hevc", "vp9", "prores", "lossless"]
Depth = Literal["8", "keep"]
Detect = Literal["auto", "appearance", "motion"]
Layer = Literal["aligned", "background", "foreground", "mask"]
Saved = Layer | Literal["clips", "objects"]
Space = Literal["aligned", "input"]
PictureFormat = Literal["auto", "png", "jpg", "tif", "mp4", "stack"]

CHOICES: dict[str, tuple[str, ...]] = {
    "transform": get_args(Group),
    "step": get_args(StepRule),
    "mode": get_args(Mode),
    "motion": get_args(Motion),
    "warp": get_args(Warp),
    "crop": get_args(Crop),
    "border": get_args(Border),
    "codec": get_args(Codec),
    "depth": get_args(Depth),
    "preset": (
        *("ultrafast", "superfast", "veryfast", "faster", "fast"),
        *("medium", "slow", "slower", "veryslow"),
    ),
    "detect": get_args(Detect),
    "space": get_args(Space),
    "format": get_args(PictureFormat),
}
LAYERS: tuple[Layer, ...] = get_args(Layer)
_SAVED = (*LAYERS, "clips", "objects")
TIME_SLACK = 0.0006  # Seconds. Some containers round times to the millisecond.
MASK_PIXELS = 150_000  # Enough to outline a distant person, and a few milliseconds of work.

_LONGEST_DELAY = 5  # Seconds. Its frames are held uncompressed.
_HIGHEST_CRF = {"h264": 51, "hevc": 51, "vp9": 63}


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

    def lead(self, number: int, time: float) -> float:
        """Positive for a frame after this place, negative for one before it, else 0."""
        if self.unit == "frames":
            return number - self.value
        return time - self.value if abs(time - self.value) > TIME_SLACK else 0


_Rule = tuple[Callable[[Any], bool], str]
_COUNT: _Rule = (lambda count: count >= 1, "1 or more")
_NOT_NEGATIVE: _Rule = (lambda number: 0 <= number < math.inf, "0 or more")
_POSITIVE: _Rule = (lambda number: 0 < number < math.inf, "a number above 0")
_PLACE: _Rule = (
    lambda place: (1 if place.unit == "frames" else 0) <= place.value < math.inf,
    "a frame number, counted from 1, or a time such as 0s",
)
_BOX: _Rule = (
    lambda box: all(map(math.isfinite, box)) and min(box[2:]) > 0,
    "a box whose width and height are above 0",
)
_RULES: dict[str, _Rule] = {
    "rank": _COUNT,
    "train_frames": _COUNT,
    "subspaces": _COUNT,
    "channel": _COUNT,
    "threads": _COUNT,
    "jobs": _COUNT,
    "seed": _NOT_NEGATIVE,
    "smoothing": _NOT_NEGATIVE,
    "min_area": _NOT_NEGATIVE,
    "sensitivity": _POSITIVE,
    "fps": _POSITIVE,
    "start": _PLACE,
    "end": _PLACE,
    "absorb_after": (lambda seconds: seconds > 0, "longer than 0 seconds"),
    "crf": (lambda crf: 0 <= crf <= _HIGHEST_CRF["vp9"], f"from 0 to {_HIGHEST_CRF['vp9']}"),
    "size": (lambda size: min(size) >= 1, "at least 1x1"),
    "roi": _BOX,
    "zone": (lambda zones: all(isinstance(it, Path) or _BOX[0](it) for it in zones), _BOX[1]),
    "min_duration": _NOT_NEGATIVE,
    "margin": _NOT_NEGATIVE,
    "delay": (
        lambda seconds: 0 <= seconds <= _LONGEST_DELAY,
        f"from 0 to {_LONGEST_DELAY} seconds",
    ),
    "save": (
        lambda names: bool(names) and set(names) <= set(_SAVED),
        f"one or more of {', '.join(_SAVED)}",
    ),
}


def flag(name: str) -> str:
    """The option that sets a field."""
    return "--" + name.replace("_", "-")


def unmet_rule(name: str, value: object) -> str | None:
    """What the setting must be, if this value is not that."""
    if value is None:
        return None
    if name in CHOICES and value not in CHOICES[name]:
        return f"one of {', '.join(CHOICES[name])}"
    if name in _RULES and not _RULES[name][0](value):
        return _RULES[name][1]
    return None


def check_value(name: str, value: object) -> None:
    """Refuse a value from Python. The command line checks its own as it parses them."""
    if rule := unmet_rule(name, value):
        raise UsageError(f"{name} must be {rule}, not {value!r}.")


def check_fields(record: Any) -> None:
    """Refuse a dataclass that holds a value out of range."""
    for member in fields(record):
        check_value(member.name, getattr(record, member.name))


@dataclass(frozen=True, slots=True, kw_only=True)
class Method:
    """How frames are aligned. None leaves the choice to the tracker."""

    transform: Group | None = None
    rank: int | None = None
    train_frames: int | None = None
    subspaces: int | None = None
    step: StepRule = "adaptive"
    mode: Mode = "online"
    seed: int = 0

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def may_be_still(self) -> bool:
        """Whether nobody has said that the camera moves."""
        return self.transform in (None, "none")


@dataclass(frozen=True, slots=True, kw_only=True)
class Selection:
    """Which frames of an input take part, and which of their pixels."""

    start: Position | None = None
    end: Position | None = None  # The last frame to use.
    roi: Box | None = None
    windows: Path | None = None
    size: Size | None = None
    ignore: Path | None = None
    channel: int | None = None  # From 1. None aligns on all of them.

    def __post_init__(self) -> None:
        check_fields(self)
        if self.roi and self.windows:
            raise UsageError("--roi and --windows both say where to align. Give one of them.")
        start, end = self.start, self.end
        if start and end and start.unit == end.unit and end.value < start.value:
            raise UsageError("--end comes before --start, which leaves no frames.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Framing:
    """Where the output's camera points, and what happens at its edges."""

    motion: Motion = "auto"
    smoothing: float = 1.0  # Seconds.
    warp: Warp | None = None  # None is auto, but rigid where a transform was named.
    crop: Crop = "auto"
    border: Border = "black"
    delay: float = 1.0  # Seconds of look-ahead, when live.

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, slots=True, kw_only=True)
class Masking:
    """What counts as foreground, and for how long."""

    detect: Detect = "auto"
    sensitivity: float = 1.0  # Above 1 finds more.
    absorb_after: float = 60.0  # Seconds; infinite for never.
    min_area: int | None = None  # Input pixels. None scales with the frame.

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, slots=True, kw_only=True)
class Watching:
    """Which foreground makes events, clips and objects."""

    zone: tuple[Box | Path, ...] = ()  # None at all stands for the whole scene.
    min_duration: float = 0.0  # Seconds.
    margin: float = 2.0  # Seconds of a clip before and after its event.

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def zone_pictures(self) -> list[Path]:
        return [zone for zone in self.zone if isinstance(zone, Path)]


@dataclass(frozen=True, slots=True, kw_only=True)
class Encoding:
    """How a video is written."""

    codec: Codec = "auto"
    depth: Depth = "8"
    crf: int | None = None
    preset: str = "veryfast"
    fps: float | None = None  # For inputs that have no times of their own.
    audio: bool = True

    def __post_init__(self) -> None:
        check_fields(self)
        if self.crf is not None and self.codec == "lossless":
            raise UsageError("--crf sets how much is lost, so it cannot go with --codec lossless.")
        if self.crf is not None and self.codec == "prores":
            raise UsageError("ProRes has one quality, so --crf cannot go with --codec prores.")
        if self.crf and self.crf > (highest := _HIGHEST_CRF.get(self.codec, self.crf)):
            raise UsageError(f"--crf must be from 0 to {highest} for {self.codec}.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Pictures:
    """What `align` and `separate` write for each frame."""

    save: tuple[Saved, ...] = ("aligned", "background", "mask")
    space: Space = "aligned"
    format: PictureFormat = "auto"  # PNG, or TIFF for inputs that are TIFF or floating point.

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def layers(self) -> list[Layer]:
        return [layer for name in self.save for layer in LAYERS if layer == name]


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Everything that shapes a job's result."""

    method: Method = field(default_factory=Method)
    selection: Selection = field(default_factory=Selection)
    framing: Framing = field(default_factory=Framing)
    masking: Masking = field(default_factory=Masking)
    watching: Watching = field(default_factory=Watching)
    encoding: Encoding = field(default_factory=Encoding)
    pictures: Pictures = field(default_factory=Pictures)
    model: Path | None = None
    use_transforms: Path | None = None
    live: bool = False

    def __post_init__(self) -> None:
        if self.watching.zone and self.selection.windows:
            raise UsageError(
                "--windows leaves no one scene for a --zone to lie in. Give one of them."
            )
        if self.use_transforms and self.model:
            raise UsageError("--use-transforms aligns nothing anew, so it has no use for --model.")
