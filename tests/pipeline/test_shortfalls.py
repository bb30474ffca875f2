from pathlib import Path

import numpy as np
import pytest

from tests.pipeline.scenes import shaky, write_images
from tgrasta_cli.pipeline.tally import Tally


@pytest.fixture
def half_strange(tmp_path, still):
    strangers = [shaky(1, place=place).frames[0] for place in range(2, 8)]
    write_images(tmp_path / "mixed", [*still.frames[:6], *strangers])


def test_blank_frames_only_warn(tgrasta, still):
    write_images("dark", np.zeros_like(still.frames))
    assert "12 of 12 frames could not be aligned" in tgrasta("stabilize dark").stderr


@pytest.mark.parametrize("shown", [0, 1])
def test_an_align_that_lines_nothing_up_is_no_success(tgrasta, still, shown):
    write_images("dark", [*still.frames[:shown], *np.zeros_like(still.frames[shown:])])
    assert f"{12 - shown} of 12 frames could not be aligned" in tgrasta("align dark", 3).stderr


@pytest.mark.parametrize("command", ["stabilize", "align", "separate"])
def test_a_half_unaligned_result_is_partial_yet_not_replaced(tgrasta, half_strange, command):
    said = tgrasta(f"{command} mixed -q", 3).stderr
    assert "6 of 12 frames could not be aligned" in said
    assert "--roi" in said
    assert "--transform none" in said
    again = tgrasta(f"{command} mixed -q --resume", 3).stderr
    assert "could not be aligned" in again
    assert "could not be read" not in again
    assert "Add -f" in tgrasta(f"{command} mixed --resume --seed 5", 1).stderr
    tgrasta(f"{command} mixed -f --transform none")


def test_a_replayed_table_only_warns(tgrasta, half_strange):
    tgrasta("stabilize mixed --transforms t.csv", 3)
    assert "6 of 12" in tgrasta("stabilize mixed --use-transforms t.csv -o again.mp4").stderr


def test_train_only_warns(tgrasta, half_strange):
    assert "could not be aligned" in tgrasta("train mixed").stderr
    assert "up to date" in tgrasta("train mixed --resume").stderr


@pytest.mark.parametrize(
    ("statuses", "lost"),
    [("ok failed failed cut", 0), ("failed failed failed cut", 1), ("failed ok blank cut", 2)],
)
def test_frames_that_lead_up_to_a_cut_are_not_lost(statuses, lost):
    tally = Tally()
    for status in statuses.split():
        tally.add(status)
    assert (tally.lost, tally.unaligned) == (lost, False)


def test_a_clash_of_sizes_names_both_files(tgrasta, photos):
    write_images("photos", [photos.frames[0][::2, ::2]], names=["0"])
    said = tgrasta("align photos", 1).stderr
    assert said.count(".png") == 2
    assert f"{Path('photos/0.png')} is" in said
    assert "turned" not in said


def test_a_turned_photo_is_called_so(tgrasta, photos):
    write_images("photos", [np.rot90(photos.frames[0][:80])], names=["z"])
    assert "turned by 90 degrees" in tgrasta("align photos", 1).stderr


def test_a_missing_last_input_may_be_the_output(tgrasta, clip):
    assert "-o out.mp4" in tgrasta("stabilize clip.mp4 out.mp4 --end 3", 3).stderr
    assert "-o out.mp4" not in tgrasta("stabilize out.mp4", 1).stderr


def test_a_folder_of_videos_suggests_a_glob(tgrasta):
    Path("vids").mkdir()
    Path("vids/a.mp4").touch()
    assert "vids/*.mp4" in tgrasta("stabilize vids", 1).stderr
