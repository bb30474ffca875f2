import json
import math
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tgrasta_cli import __version__
from tgrasta_cli.cli.commands import tgrasta
from tgrasta_cli.errors import InputError, UsageError
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.settings import Box, Framing, Masking, Method, Pictures, Position, Settings, Size


@pytest.mark.parametrize(
    ("command", "output", "crop"),
    [
        ("train", "clip.npz", "auto"),
        ("align", "clip.aligned", "none"),
        ("stabilize", "clip.stabilized.mp4", "auto"),
        ("separate", "clip.separated", "auto"),
    ],
)
def test_no_options_give_the_default_settings(job_of, command, output, crop):
    assert job_of(f"{command} far/away/clip.mov") == Job(
        command=command,
        inputs=("far/away/clip.mov",),
        output=Path(output),
        settings=Settings(framing=Framing(crop=crop)),
    )


def test_options_reach_the_job(job_of):
    job = job_of(
        "separate a.mp4 --transform None --rank 3 --mode trained --start 5 --end 1:30 "
        "--roi -1,2,30,40.5 --size 60x80 --save Mask,foreground --absorb-after never --threads 2 -f"
    )
    chosen = job.settings.selection
    assert job.settings.method == Method(transform="none", rank=3, mode="trained")
    assert (chosen.start, chosen.end) == (Position(5, "frames"), Position(90, "seconds"))
    assert (chosen.roi, chosen.size) == (Box(-1, 2, 30, 40.5), Size(60, 80))
    assert job.settings.pictures.save == ("mask", "foreground")
    assert job.settings.masking.absorb_after == math.inf
    assert (job.threads, job.force, job.resume) == (2, True, False)


def test_transform_and_transforms_are_two_options(job_of):
    job = job_of("stabilize a.mp4 --transform affine --transforms a.csv --no-audio")
    assert (job.settings.method.transform, job.transforms) == ("affine", Path("a.csv"))
    assert not job.settings.encoding.audio


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("align", "Missing argument"),
        ("align ''", "INPUT is empty"),
        ("align a --rank 0", "'--rank': it must be 1 or more"),
        ("align a --jobs 0", "'--jobs': it must be 1 or more"),
        ("align a --start 0", "counted from 1"),
        ("align a --start 9 --end 8", "--end comes before --start"),
        ("align a --roi 0,0,0,5", "above 0"),
        ("align a --roi nan,0,5,5", "above 0"),
        ("align a --roi 0,0,5,5 --windows w.csv", "--roi or --windows"),
        ("align a --use-transforms t.csv --model m.npz", "no use for --model"),
        ("align a --use-transforms t.csv --save-model m.npz", "none to save"),
        ("align a --jobs 2 --scheduler tcp://127.0.0.1:1", "--jobs or --scheduler"),
        ("align a -q -v", "--quiet or --verbose"),
        ("align a -o -", "not the name of a file"),
        ("align a -o ''", "not the name of a file"),
        ("separate a --save masks", "aligned, background, foreground, mask"),
        ("separate a --sensitivity nan", "above 0"),
        ("separate a --absorb-after 0", "longer than 0"),
        ("stabilize a --codec lossless --crf 3", "--codec lossless"),
        ("stabilize a --codec h264 --crf 60", "0 to 51"),
        ("stabilize a --transforms affine", "Did you mean --transform affine?"),
        ("train a --model m.npz", "No such option"),
        ("align a b --model m.npz --save-model m.npz --jobs 2", "one after another"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(refusal, line, words):
    assert words in refusal(line)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Method(rank=0),
        lambda: Method(transform="rigid"),
        lambda: Masking(sensitivity=-1),
        lambda: Pictures(save=()),
    ],
)
def test_settings_check_themselves_for_callers_from_python(build):
    with pytest.raises(UsageError, match="must be"):
        build()


@pytest.mark.parametrize("name", tgrasta.commands)
def test_help_ends_with_an_example(invoke, name):
    heading, example = invoke(f"{name} --help").stdout.splitlines()[-2:]
    assert heading == "Example:"
    assert example.startswith(f"  tgrasta {name}")


def test_version_as_a_module():
    said = subprocess.check_output([sys.executable, "-m", "tgrasta_cli", "--version"], text=True)
    assert said == f"tgrasta {__version__}\n"


def test_info_prints_aligned_lines_or_json(invoke, monkeypatch):
    facts = {"rank": 3, "transform": "affine", "size": [4, 3]}
    module = SimpleNamespace(describe=lambda path: facts)
    monkeypatch.setitem(sys.modules, "tgrasta_cli.pipeline.info", module)
    assert invoke("info m.npz").stdout == "rank       3\ntransform  affine\nsize       4, 3\n"
    assert json.loads(invoke("info m.npz --json").stdout) == facts


def test_demo_prints_its_figures_or_its_error(invoke, monkeypatch):
    def run(output, *, force, reporter):
        if not force:
            raise InputError(f"{output} exists.")
        return {"error": "0.1 px"}

    monkeypatch.setitem(sys.modules, "tgrasta_cli.pipeline.demo", SimpleNamespace(run=run))
    refused = invoke("demo")
    assert (refused.exit_code, refused.stderr) == (1, "Error: tgrasta-demo exists.\n")
    assert invoke("demo -f").stdout == "error  0.1 px\n"
    assert invoke("demo -f -q").output == ""
