"""The paper's data sets and settings. It gives the windows' sizes; their places are ours."""

from dataclasses import dataclass
from pathlib import Path

from measure.footage import Camera
from measure.processes import UnavailableError
from tgrasta_cli.settings import Box, Group, Size


@dataclass(frozen=True, slots=True)
class Protocol:
    folder: str
    window: Box
    size: Size  # The canonical frame.
    rank: int
    transform: Group = "affine"

    @property
    def roi(self) -> str:
        return ",".join(f"{number:g}" for number in self.window)

    @property
    def options(self) -> list[object]:
        framing = ["--roi", self.roi, "--size", "{}x{}".format(*self.size)]
        return [*framing, "--rank", self.rank, "--transform", self.transform]

    def images(self, data: Path) -> Path:
        if not (data / self.folder).is_dir():
            raise UnavailableError(f"there is no {self.folder} in the data folder, {data}.")
        return data / self.folder


DUMMY = Protocol("paper/dummy", Box(5, 5, 49, 49), Size(49, 49), rank=5)
DIGITS = Protocol("paper/digits", Box(4, 4, 29, 29), Size(29, 29), rank=5, transform="euclidean")
HALL = Protocol("paper/hall", Box(50, 41, 75, 62), Size(75, 62), rank=10)
GORE = Protocol("paper/gore", Box(19, 22, 44, 68), Size(44, 68), rank=10)
SIDEWALK = Protocol("cdnet/sidewalk/input", Box(120, 70, 78, 50), Size(78, 50), rank=5)

HALL_CAMERA = Camera(Size(176, 144), frames=200, shift=10, degrees=5)
HALL_TRAINING, ONLINE_TRAINING = 30, 20  # Frames.
