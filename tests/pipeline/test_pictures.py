"""Images as people keep them, through the real commands."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.pipeline.scenes import (
    column,
    difference,
    matrices,
    pictures,
    shaky,
    warped,
    write_images,
)


def grey(frame):
    return cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)


KINDS = {
    "grey": (grey, ".png"),
    "alpha": (lambda frame: cv2.cvtColor(frame, cv2.COLOR_BGR2BGRA), ".png"),
    "16-bit colour": (lambda frame: frame * np.uint16(250), ".tif"),
    "12 bits of 16": (lambda frame: grey(frame) * np.uint16(15), ".tif"),
    "floating point": (lambda frame: grey(frame) * np.float32(20), ".tif"),
}


@pytest.mark.parametrize("command", ["align --border background", "separate"])
@pytest.mark.parametrize("kind", KINDS)
def test_depth_and_channels_are_kept(tgrasta, still, command, kind):
    convert, suffix = KINDS[kind]
    frames = [convert(frame) for frame in still.frames]
    write_images("photos", frames, suffix)
    tgrasta(f"{command} photos -o out")
    assert still.wander(matrices("out")) < 0.15
    wanted = warped(frames[4], matrices("out")[4])
    for layer in ("aligned", "background") if command == "separate" else ("aligned",):
        found = pictures("out", layer, suffix)[4]
        assert (found.dtype, found.shape) == (wanted.dtype, wanted.shape)
        assert difference(found, wanted) < 0.02 * wanted.mean()


@pytest.mark.parametrize("command", ["align --border background", "separate"])
def test_one_folder_may_mix_grey_colour_and_depth(tgrasta, still, command):
    kinds = [np.asarray, grey, KINDS["alpha"][0], KINDS["16-bit colour"][0]] * 3
    write_images("photos", [kind(frame) for kind, frame in zip(kinds, still.frames, strict=True)])
    tgrasta(f"{command} photos -o out")
    assert still.wander(matrices("out")) < 0.15


def test_a_stack_comes_back_as_numbered_tiffs(tgrasta, still):
    tifffile.imwrite("cells.tif", np.array([grey(frame) for frame in still.frames]) * np.uint16(9))
    tgrasta("align cells.tif")
    assert still.wander(matrices("cells.aligned")) < 0.1
    assert tifffile.imread("cells.aligned/aligned/000012.tif").dtype == np.uint16


def test_a_gif_has_times(tgrasta, still):
    first, *others = (Image.fromarray(frame[..., ::-1]) for frame in still.frames)
    first.save("clip.gif", save_all=True, append_images=others, duration=250)
    tgrasta("align clip.gif")
    assert still.wander(matrices("clip.aligned")) < 0.15
    assert column("clip.aligned", "time")[:3] == ["0.0", "0.25", "0.5"]


def exposed(frame, index):
    light = (frame / 255) ** 2.2 * 4.0 ** (index - 2)
    return (255 * np.clip(light, 0, 1) ** (1 / 2.2)).astype(np.uint8)


def focused(frame, index):
    """Sharp in one band, which moves down the picture."""
    blur = np.clip(np.abs(np.arange(96) - 24 * index) / 24, 0, 1)[:, None, None]
    return (frame * (1 - blur) + cv2.GaussianBlur(frame, (0, 0), 3) * blur).astype(np.uint8)


@pytest.mark.parametrize(
    ("count", "change"), [(4, exposed), (5, focused), (2, lambda frame, _: frame)]
)
def test_a_bracket_a_focus_stack_and_a_pair_align(tgrasta, count, change):
    scene = shaky(count)
    write_images("photos", [change(frame, index) for index, frame in enumerate(scene.frames)])
    tgrasta("align photos -o out")
    assert column("out", "status") == ["ok"] * count
    assert scene.wander(matrices("out")) < 0.4


@pytest.mark.parametrize("command", ["align", "separate"])
def test_one_image_comes_back_as_it_is(tgrasta, photos, command):
    tgrasta(f"{command} photos/1.png -o out")
    assert difference(pictures("out")[0], photos.frames[0], inset=0) < 0.01


def test_odd_names_each_get_a_picture_in_natural_order(tgrasta, still):
    names = ["2", "10", "100%d", "a b", 'it\'s "so", too', "{stem}", "写真"]
    write_images("ein Ordner", still.frames[:7], ".PNG", names)
    write_images("ein Ordner", still.frames[7:8], ".tif", ["2"])
    Path("ein Ordner/notes.txt").touch()
    tgrasta("align 'ein Ordner' --format png")
    assert column("ein Ordner.aligned", "name") == ["2", "2_tif", *names[1:]]
    assert len(pictures("ein Ordner.aligned")) == 8
