"""What each section of the benchmark is given."""

from dataclasses import dataclass, replace
from pathlib import Path

from measure.files import save_video
from measure.footage import Camera
from tgrasta_cli.settings import Size

SD = Camera(Size(768, 576), frames=300, shift=12, degrees=1.5)
HD = Camera(Size(1920, 1080), frames=300, shift=30, degrees=1.5)
UHD = Camera(Size(3840, 2160), frames=60, shift=60, degrees=1.5)

_QUICK_SHARE = 10
_FEWEST_FRAMES = 8


@dataclass(frozen=True, slots=True)
class Bench:
    scratch: Path
    data: Path
    cdnet: Path | None
    quick: bool
    rounds: int

    def frames(self, full: int) -> int:
        return max(full // _QUICK_SHARE, _FEWEST_FRAMES) if self.quick else full

    def sized(self, camera: Camera, frames: int | None = None) -> Camera:
        return replace(camera, frames=self.frames(frames or camera.frames))

    def clip(self, camera: Camera) -> Path:
        name = "{}x{}-{}.mp4".format(*camera.size, camera.frames)
        return save_video(camera.film(self.data), self.scratch / name)
