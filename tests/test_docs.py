"""The commands and code that the manual shows do what it says, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import click
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner

from tests.pipeline.scenes import shaky, write_images, write_video
from tgrasta_cli.cli.commands import tgrasta

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
COMMAND = re.compile(r"(?:^\s*|&& \S*|\| )tgrasta (.*)", re.MULTILINE)
VIDEOS = "clip.mov clip.mp4 walk.mov pole.mp4 street.mp4 0700.mp4 0800.mp4 0900.mp4"
VIDEOS += " incoming/0800.mp4 clips/a.mov"


def blocks(*languages):
    pattern = re.compile(rf"^```(?:{'|'.join(languages)})\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [
        pytest.param(block, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, block in enumerate(pattern.findall(page.read_text("utf-8")))
        if COMMAND.search(block) or "import tgrasta_cli" in block
    ]


@pytest.fixture(scope="module")
def frames():
    return [np.pad(frame, ((0, 16), (0, 0), (0, 0)), "reflect") for frame in shaky(5).frames]


@pytest.fixture
def inputs(tmp_path, monkeypatch, frames):
    monkeypatch.chdir(tmp_path)
    for folder in ("photos", "portraits", "hall"):
        write_images(folder, frames)
    for video in VIDEOS.split():
        Path(video).parent.mkdir(exist_ok=True)
        write_video(video, frames)
    for channel, stack in enumerate(("nuclei.tif", "gfp.tif")):
        tifffile.imwrite(stack, np.array(frames)[..., channel])
    channels = np.moveaxis(frames, -1, 1)[:, :2]
    tifffile.imwrite("cells.tif", channels, imagej=True, metadata={"axes": "TCYX"})
    boxes = "".join(f"{number},30,10,54,72\n" for number in range(1, 6))
    Path("boxes.csv").write_text("name,x,y,width,height\n" + boxes)


@pytest.mark.parametrize("block", blocks("sh", "crontab"))
def test_the_commands_shown_run(inputs, block):
    for line in COMMAND.findall(block):
        name, *words = shlex.split(line, comments=True)
        if name == "info" and not Path(words[0]).exists():
            CliRunner().invoke(tgrasta, ["train", "clip.mov", "-o", words[0]])
        if "://" in line or "-" in words or name == "demo":
            # Tests of their own give these a camera, a cluster, a pipe or time.
            group = click.Context(tgrasta, **tgrasta.context_settings)
            assert tgrasta.commands[name].make_context(name, words, group).params["output"]
            continue
        words = [str(it) for word in words for it in (Path().glob(word) if "*" in word else [word])]
        result = CliRunner().invoke(tgrasta, [name, *words], catch_exceptions=False)
        assert result.exit_code == 0, f"{line}: {result.stderr}"


@pytest.mark.parametrize("block", blocks("python"))
def test_the_code_shown_runs(inputs, block, capsys):
    exec(block, {})
    assert capsys.readouterr().out.count(" ok ") == 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
