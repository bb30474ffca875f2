"""Draw the pictures of docs/recipes.md, by running its commands on generated scenes."""

import csv
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import chdir
from pathlib import Path

import cv2
import numpy as np
from measure.files import picture_at, pictures, save_folder, save_video
from measure.footage import street
from measure.processes import TGRASTA, run

from tgrasta_cli.arrays import Image
from tgrasta_cli.visualization.demo_street import (
    DETAIL,
    KERB,
    MARGIN,
    Pen,
    draw_person,
    draw_street,
)

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
Panels = dict[str, Image]

_HEIGHT, _CAPTION, _GAP = 150, 20, 4  # Pixels.
_FACE = 128  # Pixels a side.


def shaky_clip() -> Panels:
    save_video((it.pixels for it in street()[:30]), Path("clip.mp4"))
    _tgrasta("stabilize clip.mp4 -o steady.mp4")
    return _means(pictures(Path("clip.mp4")), pictures(Path("steady.mp4")))


def pole() -> Panels:
    save_video((it.pixels for it in street()), Path("clip.mp4"))
    _tgrasta("separate clip.mp4 -o out --save mask --space input")
    mask, scene = (picture_at(Path("out", it)) for it in ("mask/000030.png", "scene.png"))
    return {"a frame": street()[29].pixels, "its mask": mask, "scene.png": scene}


def followed() -> Panels:
    random = np.random.default_rng(0)
    scenery = draw_street(random)

    def frame(x: int) -> Image:
        canvas = scenery.copy()
        pen = Pen(canvas, (x + 120 + 20 * np.sin(x / 60), KERB + 30), (2.5, 2.5))
        draw_person(pen, (50, 50, 215), x / 2.5)
        view = canvas[DETAIL * (MARGIN + 100) :, DETAIL * (MARGIN + x) :]
        return _jolted(_scaled(view[: DETAIL * 160, : DETAIL * 240], 240), random, 2, 0.3)

    frames = [frame(x) for x in range(0, 240, 4)]
    save_video(frames, Path("clip.mp4"))
    _tgrasta("separate clip.mp4 -o out --save foreground,background --space input")
    cut_out = picture_at(Path("out/foreground/000030.png"), cv2.IMREAD_UNCHANGED)
    on_white = np.where(cut_out[..., 3:] > 0, cut_out[..., :3], np.uint8(255))
    behind = picture_at(Path("out/background/000030.png"))
    return {"a frame": frames[29], "foreground": on_white, "background": behind}


def time_lapse() -> Panels:
    scenery, random = _scaled(draw_street(np.random.default_rng(1)), 400), np.random.default_rng(0)
    lights = np.linspace((0.5, 0.7, 0.9), (1, 1, 1), 12)
    photos = [_jolted(scenery * light, random, 8, 1.5)[40:-40, 40:-40] for light in lights]
    save_folder(photos, Path("photos"))
    _tgrasta("align photos -o out --crop auto")
    return _means(photos, pictures(Path("out/aligned")))


def microscopy() -> Panels:
    random, cells = np.random.default_rng(0), np.zeros((200, 280), np.float32)
    for x, y, radius, angle in random.integers((0, 0, 4, 0), (280, 200, 8, 180), (60, 4)).tolist():
        cv2.ellipse(cells, (x, y), (radius + 3, radius), angle, 0, 360, random.uniform(8, 20), -1)
    cv2.GaussianBlur(cells, (0, 0), 0.8, cells)
    drift = np.cumsum(random.normal((0.6, 0.3), 0.5, (30, 2)), axis=0)
    views = (cv2.getRectSubPix(cells, (210, 150), (125 + x, 90 + y)) for x, y in drift.tolist())
    stack = [(7 * random.poisson(view + 3)).clip(0, 255).astype(np.uint8) for view in views]
    save_folder(stack, Path("nuclei"))
    _tgrasta("align nuclei -o out --transform translation --crop auto")
    return {"a frame": stack[0]} | _means(stack, pictures(Path("out/aligned")))


def faces() -> Panels:
    random = np.random.default_rng(0)
    portraits = [_jolted(_face(random), random, 4, 8) for _ in range(20)]
    save_folder(portraits, Path("portraits"))
    with Path("boxes.csv").open("w", newline="") as file:
        boxes = [(f"{number:06d}", 28, 16, 72, 96) for number in range(1, 21)]
        csv.writer(file).writerows([("name", "x", "y", "width", "height"), *boxes])
    _tgrasta("align portraits -o out --mode batch --windows boxes.csv --size 60x80")
    crops = [it[16:112, 28:100] for it in portraits]
    before, after = _means(crops, aligned := list(pictures(Path("out/aligned")))).values()
    return {
        "as boxed": np.hstack(crops[:2]),
        "mean of 20": before,
        "aligned": np.hstack(aligned[:2]),
        "their mean": after,
    }


def paper() -> Panels:
    frames = [_scaled(it.pixels, 160) for it in street()]
    save_folder(frames, Path("hall"))
    options = "--roi 30,40,180,105 --rank 10 --train-frames 30 --save mask"
    _tgrasta(f"separate hall -o t-grasta --mode trained --transform affine {options}")
    _tgrasta(f"separate hall -o grasta --mode online --transform none {options}")
    ours, plain = (picture_at(Path(it, "mask/000030.png")) for it in ("t-grasta", "grasta"))
    window = frames[29][40:145, 30:210]
    return {"the window": window, "t-GRASTA's mask": ours, "GRASTA's mask": plain}


def _face(random: np.random.Generator) -> Image:
    """A drawn face, lit from one side or the other."""
    face = np.full((_FACE, _FACE, 3), (170, 150, 130), np.uint8)
    parts = [(64, 52, 36, 40, (40, 50, 70)), (64, 68, 30, 38, (140, 175, 225))]
    parts += [(64, 74, 4, 7, (110, 140, 195)), (64, 90, 11, 3, (90, 90, 180))]
    for x in (52, 76):
        parts += [(x, 52, 8, 1, (40, 50, 70)), (x, 60, 7, 4, (240,) * 3), (x, 60, 3, 3, (60,) * 3)]
    for x, y, across, down, colour in parts:
        cv2.ellipse(face, (x, y), (across, down), 0, 0, 360, colour, -1, cv2.LINE_AA)
    return face * (0.9 + random.uniform(-0.3, 0.3) * np.linspace(-1, 1, _FACE))[:, None]


def _jolted(image: Image, random: np.random.Generator, shift: float, degrees: float) -> Image:
    height, width = image.shape[:2]
    move = cv2.getRotationMatrix2D((width / 2, height / 2), random.uniform(-degrees, degrees), 1)
    move += np.pad(random.uniform(-shift, shift, (2, 1)), ((0, 0), (2, 0)))
    moved = cv2.warpAffine(image, move, (width, height), borderMode=cv2.BORDER_REPLICATE)
    return moved.clip(0, 255).astype(np.uint8)


def _means(before: Iterable[Image], after: Iterable[Image]) -> Panels:
    """Frames that are out of line average to a blur."""
    means = (np.mean(list(it), axis=0).round().astype(np.uint8) for it in (before, after))
    return dict(zip(("mean of the input", "mean of the output"), means, strict=True))


def _scaled(image: Image, height: int) -> Image:
    size = round(image.shape[1] * height / len(image)), height
    blend = cv2.INTER_AREA if height < len(image) else cv2.INTER_CUBIC
    return cv2.resize(image, size, interpolation=blend)


def _tgrasta(line: str) -> None:
    run([*TGRASTA, *line.split()])


def _captioned(panels: Panels) -> Iterator[Image]:
    for caption, image in panels.items():
        colour = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image
        margins = (0, _CAPTION), (0, _GAP), (0, 0)
        panel = np.pad(_scaled(colour, _HEIGHT), margins, constant_values=255)
        place, font = (2, _HEIGHT + _CAPTION - 6), cv2.FONT_HERSHEY_SIMPLEX
        yield cv2.putText(panel, caption, place, font, 0.45, (0, 0, 0), 1, cv2.LINE_AA)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for recipe in (shaky_clip, pole, followed, time_lapse, microscopy, faces, paper):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            strip = np.hstack(list(_captioned(recipe())))[:, :-_GAP]
        name = recipe.__name__.replace("_", "-")
        cv2.imwrite(str(FOLDER / f"{name}.jpg"), strip, [cv2.IMWRITE_JPEG_QUALITY, 85])
