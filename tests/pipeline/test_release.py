"""What release 1.0 offered and stored still works. That release wrote the fixtures."""

import inspect
import json
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import tgrasta_cli
from tests.pipeline.scenes import (
    difference,
    f_measure,
    matrices,
    pictures,
    read_image,
    shaky,
    summary,
    write_images,
)
from tgrasta_cli.cli import commands

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-1.0"


@pytest.fixture
def scene(tmp_path):
    """The frames that the fixtures were made from, but for a walker in the last four."""
    scene = shaky(12, seed=5, walker=lambda number: (22, 14) if number > 8 else None)
    write_images(tmp_path / "frames", [frame[:48, :64] for frame in scene.frames])
    return scene


def test_every_flag_and_choice_is_still_there():
    for line in (RELEASE / "options.txt").read_text().splitlines():
        command, flag, *choices = line.split()
        params = commands.tgrasta.commands[command].params
        (option,) = (it for it in params if flag in (*it.opts, *it.secondary_opts))
        assert set(choices) <= set(getattr(option.type, "choices", ())), line


def test_every_python_name_is_still_there(still):
    shared = {"frames", "transform", "rank", "seed"}
    assert shared <= set(inspect.signature(tgrasta_cli.align).parameters)
    masking = {"fps", "sensitivity", "absorb_after", "min_area"}
    assert shared | masking <= set(inspect.signature(tgrasta_cli.separate).parameters)
    result = next(tgrasta_cli.separate(still.frames))
    assert isinstance(result, tgrasta_cli.SeparatedFrame)
    assert isinstance(result, tgrasta_cli.AlignedFrame)
    assert (result.transform.shape, result.status) == ((3, 3), "ok")
    assert result.aligned().shape == result.background(space="input").shape == (96, 128, 3)
    assert result.mask(space="input").shape == (96, 128)
    assert issubclass(tgrasta_cli.TgrastaError, Exception)


def test_its_model_and_config_give_its_background_and_summary(tgrasta, scene):
    stored = f"--model '{RELEASE}/model.npz' --config '{RELEASE}/config.toml'"
    tgrasta(f"separate frames -o out --start 9 --mode trained {stored}")
    assert f_measure(pictures("out", "mask"), [it[:48, :64] for it in scene.masks[8:]]) > 0.85
    assert difference(read_image("out/scene.png"), read_image(RELEASE / "scene.png"), 0) < 1
    before, now = json.loads((RELEASE / "summary.json").read_text()), summary("out")
    assert before.keys() <= now.keys()
    assert before["counts"].keys() <= now["counts"].keys()
    changed = {name for name, value in before["settings"].items() if now["settings"][name] != value}
    assert changed == {"start", "mode", "model"}


def test_its_table_moves_frames_as_it_did(tgrasta, scene):
    tgrasta(f"align frames -o out --use-transforms '{RELEASE}/transforms.csv'")
    assert_array_equal(matrices("out"), matrices(RELEASE))
