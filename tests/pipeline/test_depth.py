"""What `stabilize` keeps of a file, through the real command line."""

from pathlib import Path

import av
import numpy as np
import pytest

from tests.media.clips import ruin, write_clip

HLG = {"colorspace": 9, "color_primaries": 9, "color_trc": 18}


@pytest.fixture
def hlg(tmp_path, still):
    write_clip(tmp_path / "hlg.mp4", still.frames, pix_fmt="yuv420p10le", **HLG)


@pytest.mark.parametrize("options", ["--preview p.gif", "--crop none --border background"])
def test_hdr_is_steadied_in_ten_bits(tgrasta, hlg, options):
    assert "HDR" not in tgrasta(f"stabilize hlg.mp4 -o out.mp4 --depth keep {options}").stderr
    with av.open("out.mp4") as video:
        frames = list(video.decode(video=0))
    assert {tag: getattr(frames[0], tag) for tag in HLG} == HLG
    lumas = [np.frombuffer(frame.planes[0], "<u2").reshape(frame.height, -1) for frame in frames]
    inner = np.array(lumas, float)[:, 16:-16, 16:100]
    assert (frames[0].format.name, len(frames)) == ("yuv420p10le", 12)
    assert inner.std(axis=0).mean() < 0.15 * inner.std()


def test_the_default_names_the_option_and_webm_is_refused(tgrasta, hlg):
    assert "--depth keep" in tgrasta("stabilize hlg.mp4 --end 3").stderr
    assert "Write HEVC" in tgrasta("stabilize hlg.mp4 -o out.webm --depth keep", 2).stderr
    assert not Path("out.webm").exists()


@pytest.mark.parametrize("name", ["clip.mp4", "clip.ts"])
def test_a_replay_of_a_damaged_video_is_partial(tgrasta, street, name):
    write_clip(Path(name), street.frames)
    tgrasta(f"stabilize {name} --transforms moves.csv")
    ruin(Path(name), 0.45, 0.6)
    line = f"stabilize {name} --use-transforms moves.csv -o again.mp4 --resume"
    assert "is damaged" in tgrasta(line, 3).stderr
    assert "lacks what could not be read" in tgrasta(line, 3).stderr
