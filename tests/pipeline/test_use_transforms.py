from pathlib import Path

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.pipeline.scenes import column, contents, matrices, pictures, read_video, write_images


@pytest.mark.parametrize("options", ["", "--crop auto", "--roi 20,20,60,50"])
def test_another_channel_is_moved_alike(tgrasta, photos, options):
    names = [f"red_{number}" for number in range(12)]
    write_images("red", [frame[..., 2] for frame in photos.frames], names=names)
    tgrasta(f"align photos {options}")
    tgrasta("align red --use-transforms photos.aligned/transforms.csv")
    assert_allclose(pictures("red.aligned"), np.array(pictures("photos.aligned"))[..., 2], atol=1)


def test_a_steadied_video_is_made_again_from_its_table(tgrasta, clip):
    tgrasta("stabilize clip.mp4 --transforms moves.csv -o first.mp4")
    tgrasta("stabilize clip.mp4 --use-transforms moves.csv --transforms again.csv -o second.mp4")
    assert contents("again.csv") == contents("moves.csv")
    assert (
        np.abs(
            np.subtract(*(read_video(f"{it}.mp4")[0] for it in ("first", "second")), dtype=int)
        ).mean()
        < 0.5
    )


def test_a_name_like_a_formula_stays_text_and_finds_its_row(tgrasta, still):
    write_images("photos", still.frames[:4], names=["+2", "-3", "=1+1", "@4"])
    tgrasta("align photos")
    assert sorted(column("photos.aligned", "name")) == ["'+2", "'-3", "'=1+1", "'@4"]
    tgrasta("align photos/=1+1.png --use-transforms photos.aligned/transforms.csv -o one")
    row = column("photos.aligned", "name").index("'=1+1")
    assert_allclose(matrices("one")[0], matrices("photos.aligned")[row])
    assert Path("one/aligned/=1+1.png").exists()


def test_a_table_that_does_not_suit_is_refused(tgrasta, photos):
    tgrasta("align photos --end 6")
    table = "--use-transforms photos.aligned/transforms.csv -o out"
    assert "has no row for" in tgrasta(f"align photos {table}", 1).stderr
    assert "no background" in tgrasta(f"stabilize photos {table}.mp4 --border background", 2).stderr
    write_images("large", [cv2.resize(frame, (256, 192)) for frame in photos.frames[:6]])
    assert "is for frames of 128x96" in tgrasta(f"align large {table}", 1).stderr
    assert not Path("out").exists()


def test_a_replay_of_a_damaged_input_stays_partial_when_it_is_resumed(tgrasta, photos):
    tgrasta("stabilize photos --transforms moves.csv")
    sorted(Path("photos").iterdir())[-2].write_text("ruined")
    line = "stabilize photos --use-transforms moves.csv -o again.mp4 --resume"
    tgrasta(line, 3)
    assert "lacks what could not be read" in tgrasta(line, 3).stderr
