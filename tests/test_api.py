import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tgrasta_cli
from tests.tracking.scenes import errors, film, filmed, ground, shaky

CAMERAS = shaky(30)


def test_the_public_names_are_these_and_load_lazily():
    names = ["AlignedFrame", "Model", "SeparatedFrame", "TgrastaError"]
    names += ["align", "separate", "stabilize", "train"]
    assert tgrasta_cli.__all__ == names
    assert [getattr(tgrasta_cli, name).__name__ for name in names] == names
    check = "import sys, tgrasta_cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@pytest.mark.parametrize("given", [list, iter, np.array])
def test_align_gives_transforms_and_pictures(given):
    results = list(tgrasta_cli.align(given(filmed(ground(0), CAMERAS))))
    assert errors(CAMERAS, results).max() < 0.1
    assert {result.status for result in results} == {"ok"}
    first, last = (results[index].aligned()[20:-20, 20:-20] / 1.0 for index in (0, -1))
    assert np.abs(first - last).mean() < 2


def test_a_reader_may_reuse_its_array():
    frames = filmed(ground(0), CAMERAS)

    def reader(array):
        for frame in frames:
            array[...] = frame
            yield array

    results = list(tgrasta_cli.align(reader(np.empty_like(frames[0]))))
    assert_array_equal(results[3].aligned(), list(tgrasta_cli.align(iter(frames)))[3].aligned())


def test_separate_finds_a_moving_box_and_what_is_behind_it():
    scene, frames, truths = ground(0) / 2, [], []
    for index, matrix in enumerate(CAMERAS):
        box = np.zeros_like(scene)
        box[150:190, 110 + 5 * index : 140 + 5 * index] = 255
        frames.append(film(np.maximum(scene, box), matrix, seed=index))
        truths.append(film(box, matrix, noise=0) > 127)
    result = list(tgrasta_cli.separate(frames))[15]
    found = result.mask("input") == 255
    assert (found & truths[15]).sum() > 0.85 * (found | truths[15]).sum()
    behind = result.background("input") - film(scene, CAMERAS[15], noise=0).astype(float)
    assert np.abs(behind[truths[15]]).mean() < 3


def test_no_frames_give_no_results():
    assert list(tgrasta_cli.align([])) == list(tgrasta_cli.separate([])) == []
    assert list(tgrasta_cli.stabilize([])) == []


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        ([np.zeros((9, 9), np.int64)], {}, "Frame 1 is int64"),
        ([np.zeros((9, 9, 2), np.uint8)], {}, r"shape \(9, 9, 2\)"),
        ([np.zeros((9, 9), np.uint8), np.zeros((9, 8), np.uint8)], {}, "Frame 2 has shape"),
        ([], {"transform": "rigid"}, "^transform must be one of"),
        ([], {"fps": 0}, "fps must be"),
        ([], {"roi": (1, 2, 3)}, "^roi must be"),
        ([], {"roi": "1234"}, "^roi must be"),
        ([], {"ignore": np.ones((9, 9))}, "^ignore must be"),
        ([np.zeros((9, 9), np.uint8)], {"ignore": np.zeros((8, 9))}, "^ignore is 9x8"),
        ([], {"model": "missing.npz"}, "missing.npz"),
        ("missing.mp4", {}, "missing.mp4 does not exist"),
    ],
)
def test_bad_arguments_are_explained(frames, options, message):
    with pytest.raises(tgrasta_cli.TgrastaError, match=message):
        list(tgrasta_cli.separate(frames, **options))
