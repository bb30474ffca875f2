import json
import subprocess
import sys

import numpy as np
import pytest

from tgrasta_cli.media.stills.writer import write_picture
from tgrasta_cli.media.tables.transforms import TransformRow, TransformWriter
from tgrasta_cli.pipeline.demo import alignment_error, f_measure


def demo(folder, *options):
    command = [sys.executable, "-m", "tgrasta_cli", "demo", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def shift(x, y):
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1.0]])


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("démo")
    done = demo(folder)
    assert done.returncode == 0, done.stderr
    return folder / "tgrasta-demo", done


def test_the_demo_steadies_and_splits_its_scene(first_run):
    output, done = first_run
    scores = json.loads((output / "summary.json").read_text())["scores"]
    assert scores["error_before"] > 5
    assert scores["error_after"] < 0.2
    assert scores["f_measure"] > 0.9
    assert f"{scores['error_after']:.2f} pixels" in done.stdout
    assert f"{scores['f_measure']:.3f}" in done.stdout


def test_its_previews_are_small_enough_for_a_web_page(first_run):
    output, _ = first_run
    assert (output / "separated.gif").stat().st_size < 1.5e6
    assert (output / "stabilized.gif").stat().st_size < 3e6


def test_it_speaks_only_of_final_paths(first_run):
    output, done = first_run
    summary = (output / "separated" / "summary.json").read_text()
    assert "tgrasta-demo/shaky.mp4" in summary
    assert ".tgrasta-demo" not in summary + done.stdout + done.stderr


def test_only_force_replaces_it_and_the_result_is_the_same(first_run):
    output, done = first_run
    before = files(output / "separated" / "mask")
    refused = demo(output.parent)
    assert (refused.returncode, "Use -f" in refused.stderr) == (1, True)
    assert demo(output.parent, "-f").stdout == done.stdout
    assert files(output / "separated" / "mask") == before
    assert list(output.parent.iterdir()) == [output]
    assert list(output.rglob("*.kept-*")) == []


def test_alignment_error_counts_shake_and_not_the_choice_of_view():
    shake = np.array([shift(3, 4), shift(-3, -4)])
    assert alignment_error(shake, np.eye(3)) == pytest.approx(5)
    assert alignment_error(shake, shake @ shift(20, 9)) == pytest.approx(0)


def test_f_measure_compares_masks_in_the_same_pixels(tmp_path):
    truth, found = np.zeros((2, 20, 30), np.uint8)
    truth[5:15, 10:20] = found[5:10, 6:16] = 255
    (tmp_path / "mask").mkdir()
    write_picture(tmp_path / "mask" / "000001.png", found)
    with TransformWriter(tmp_path / "transforms.csv") as table:
        table.add(TransformRow(1, "000001", 0.0, "ok", shift(4, 0)))
    assert f_measure(tmp_path, [truth]) == pytest.approx(2 / 3)
