"""The functions take paths and models, and give what the commands do."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tgrasta_cli
from tests.pipeline.scenes import FPS, f_measure, matrices, read_video, write_images


def masks(frames, **options):
    return np.array([it.mask("input") for it in tgrasta_cli.separate(frames, **options)])


def test_a_path_gives_the_numbers_times_and_masks_of_its_frames(tgrasta, clip, tmp_path):
    results = list(tgrasta_cli.separate(tmp_path / "clip.mp4"))
    assert [it.number for it in results] == list(range(1, 31))
    assert [it.time for it in results] == pytest.approx(np.arange(30) / FPS)
    assert f_measure([it.mask("input") for it in results], clip.masks) > 0.85


@pytest.mark.parametrize("options", [{}, {"crop": "none", "border": "background"}])
def test_stabilize_gives_the_commands_film(tgrasta, clip, options):
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    tgrasta(f"stabilize clip.mp4 -o out.mp4 --crf 4 --transforms moves.csv {flags}")
    results = list(tgrasta_cli.stabilize("clip.mp4", **options))
    assert_allclose([it.transform for it in results], matrices("moves.csv"), atol=1e-3)
    for result, frame in zip(results, read_video("out.mp4")[0], strict=True):
        assert cv2.absdiff(result.aligned(), frame).mean() < 4


def test_stabilize_takes_a_list_and_no_iterator(street):
    results = list(tgrasta_cli.stabilize(street.frames, fps=FPS, motion="lock"))
    assert street.wander(np.array([it.transform for it in results])) < 0.1
    with pytest.raises(tgrasta_cli.TgrastaError, match="twice"):
        tgrasta_cli.stabilize(iter(street.frames))


def test_a_model_is_unchanged_by_use_and_by_saving(tgrasta, street):
    model, busy = tgrasta_cli.train(street.empty), street.frames[12:14]
    first = masks(busy, model=model)
    assert f_measure(first, street.masks[12:14]) > 0.85
    model.save("scene.npz")
    for same in (model, "scene.npz", tgrasta_cli.Model.load("scene.npz")):
        assert_array_equal(masks(busy, model=same), first)
    write_images("busy", busy)
    tgrasta("separate busy -o out --model scene.npz")
    assert len(list(tgrasta_cli.stabilize(busy, model=model))) == 2


@pytest.mark.parametrize("frames", [[], np.zeros((3, 48, 64), np.uint8)])
@pytest.mark.filterwarnings("ignore:.*no texture")
def test_nothing_is_learned_from_nothing(frames):
    with pytest.raises(tgrasta_cli.TgrastaError, match="nothing to learn"):
        tgrasta_cli.train(frames)


def test_a_roi_is_all_that_is_drawn(street):
    (result, *_) = tgrasta_cli.align(street.empty, roi=(30, 20, 60, 50))
    assert result.aligned().shape == (50, 60, 3)
    assert result.transform[:2, 2] == pytest.approx((30, 20), abs=3)


def test_what_is_ignored_is_never_foreground(tgrasta, street):
    left = np.zeros(street.masks[0].shape, bool)
    left[:, :50] = True
    cv2.imwrite("left.png", left * np.uint8(255))
    found = masks(street.frames, ignore=left)
    assert found[..., 60:].any()
    assert not found[..., :48].any()
    assert_array_equal(masks(street.frames, ignore="left.png"), found)


def test_what_cannot_be_read_is_warned_of(tgrasta, street, tmp_path):
    write_images("photos", street.empty[:5])
    (tmp_path / "photos/3.png").write_bytes(b"no picture")
    with pytest.warns(UserWarning, match="3.png"):
        assert [it.number for it in tgrasta_cli.align("photos")] == [1, 2, 4, 5]
