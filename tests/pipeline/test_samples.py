import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.pipeline.scenes import write_images, write_video

SAMPLES = sorted((Path(__file__).parents[2] / "sample_configs").glob("*.toml"))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_the_commands_that_a_sample_shows_do_their_work(tgrasta, still, sample):
    frames = still.frames[:6]
    for folder in ("crops", "photos", "hall"):
        write_images(folder, frames)
    for video in ("clip.mov", "0800.mp4", "0900.mp4"):
        write_video(video, frames)
    for channel, stack in enumerate(("nuclei.tif", "gfp.tif")):
        tifffile.imwrite(stack, np.array(frames)[..., channel])
    boxes = (f"{number}.png,30,10,54,72\n" for number in range(1, 7))
    Path("boxes.csv").write_text("name,x,y,width,height\n" + "".join(boxes))
    shutil.copy(sample, ".")

    lines = re.findall(r"^#\s+tgrasta (.*)", sample.read_text(), re.MULTILINE)
    assert lines
    for line in lines:
        line = line.replace("$CAMERA", "clip.mov")
        assert '"frames": 6, "ok": 6' in tgrasta(f"{line} --json").stdout
