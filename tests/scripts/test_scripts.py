import sys

import benchmark
import cv2
import numpy as np
import pytest
import reproduce_paper
from click.testing import CliRunner
from measure.benchmark.masks import Labelled, sequences_under
from measure.files import save_folder
from measure.footage import Camera, save_street
from measure.peers import ffmpeg
from measure.processes import FailedError, run

from tgrasta_cli.settings import Size


@pytest.fixture
def invoke(tmp_path):
    """Runs a script without any real footage."""

    def call(script, *words):
        words = [*map(str, words), "--data", str(tmp_path / "absent")]
        return CliRunner().invoke(script.main, words, catch_exceptions=False)

    return call


def rows(result):
    """A printed table, by its first column and then by heading."""
    assert result.exit_code == 0, result.output
    lines = [line[2:-2].split(" | ") for line in result.stdout.splitlines() if line[:1] == "|"]
    return {cells[0]: dict(zip(lines[0], cells, strict=True)) for cells in lines[2:]}


def test_a_process_is_charged_its_own_memory_and_not_ours():
    idle, greedy = (run([sys.executable, "-c", f"b'x' * {it} * 2**20"]) for it in (0, 100))
    assert idle.megabytes < 30
    assert greedy.megabytes - idle.megabytes == pytest.approx(100, abs=10)


def test_a_failed_process_is_no_measurement():
    with pytest.raises(FailedError, match="ended with 1:\nbroken"):
        run([sys.executable, "-c", "raise SystemExit('broken')"])


def test_sequences_are_found_in_a_tree_and_keep_to_their_temporal_roi(tmp_path):
    folder = tmp_path / "baseline" / "road"
    blank = [np.zeros((4, 4), np.uint8)] * 6
    save_folder(blank, folder / "input", "in")
    save_folder(blank[:5], folder / "groundtruth", "gt")
    assert sequences_under(tmp_path) == sequences_under(folder) == [folder]
    assert list(Labelled.read(folder).labels) == [1, 2, 3, 4, 5]
    (folder / "temporalROI.txt").write_text("3 4\r\n")
    assert list(Labelled.read(folder).labels) == [3, 4]
    (folder / "temporalROI.txt").write_text("3")
    with pytest.raises(FailedError, match="a first and a last frame"):
        Labelled.read(folder)


def test_masks_are_scored_on_a_given_folder(invoke, tmp_path):
    folder = save_street(tmp_path / "street")
    row = rows(invoke(benchmark, "masks", "--quick", "--cdnet", folder))["street"]
    assert float(row["tgrasta"]) > 0.8 > float(row["MOG2"]) > 0


def test_a_folder_without_sequences_fails(invoke, tmp_path):
    result = invoke(benchmark, "masks", "--cdnet", tmp_path)
    assert result.exit_code == 1
    assert "holds both input/ and groundtruth/" in result.stdout


def test_without_ffmpeg_the_benchmark_says_so_and_measures_the_rest(invoke, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(ffmpeg, "absence", ffmpeg.absence.__wrapped__)
    result = invoke(benchmark, "shake", "--quick")
    row = rows(result)["generated street"]
    assert float(row["tgrasta"]) < 0.1 * float(row["input"])
    assert "vid.stab is left out: ffmpeg is not installed." in result.stdout


def test_table_one_is_written_and_a_missing_set_is_skipped(invoke, tmp_path):
    result = invoke(reproduce_paper, "table1", "gore", "--seeds", 1, "-o", tmp_path)
    errors = {name: float(row["mean error"]) for name, row in rows(result).items()}
    assert errors.pop("initial misalignment") > 7
    assert max(errors.values()) < 0.3
    assert (tmp_path / "table1.md").read_text("utf-8") in result.stdout
    assert "Skipped: there is no paper/gore" in result.stdout


def test_the_lfw_protocol_lines_up_those_with_enough_images(invoke, tmp_path):
    camera = Camera(Size(250, 250), frames=36, shift=6, degrees=4)
    pictures = list(camera.film(tmp_path))
    save_folder(pictures, tmp_path / "lfw" / "Often_Seen")
    save_folder(pictures[:3], tmp_path / "lfw" / "Seldom_Seen")
    found = rows(invoke(reproduce_paper, "lfw", "--lfw", tmp_path / "lfw", "-o", tmp_path))
    (row,) = found.values()
    assert (row["set"], row["images"], row["failed"]) == ("Often_Seen", "35", "0")
    assert float(row["after"]) < 0.5 * float(row["beyond the rank, before"])
    assert cv2.imread(str(tmp_path / "lfw.png")).std() > 10
