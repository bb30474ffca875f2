import math
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from tgrasta_cli.cli.commands import tgrasta
from tgrasta_cli.settings import Box, Encoding, Framing, Masking, Method, Pictures, Position, Size

VERSION_1 = Path(__file__).parent / "fixtures" / "version_1.toml"
SAMPLES = sorted((Path(__file__).parents[2] / "sample_configs").glob("*.toml"))


@pytest.fixture
def configure(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "c.toml").write_bytes(text.encode(encoding))

    return write


def test_version_1_still_reads(job_of):
    train, align, stabilize, separate = (
        job_of(f"{command} a.mp4 --config {shlex.quote(str(VERSION_1))}")
        for command in ("train", "align", "stabilize", "separate")
    )
    here = VERSION_1.parent
    assert train.settings.method == Method(
        transform="similarity", rank=4, train_frames=25, subspaces=2, step="constant", seed=7
    )
    chosen = train.settings.selection
    assert (chosen.start, chosen.end) == (Position(10, "frames"), Position(90, "seconds"))
    assert (chosen.windows, chosen.size) == (here / "boxes.csv", Size(60, 80))
    assert (train.force, train.resume, train.threads) == (True, True, 3)
    assert (align.settings.use_transforms, align.settings.framing.crop) == (
        here / "red.csv",
        "auto",
    )
    assert (stabilize.output, stabilize.plot) == (here / "steady/a.mkv", here / "a.pdf")
    assert stabilize.settings.selection.roi == Box(8, 6, 320, 240)
    assert stabilize.settings.framing == Framing(motion="smooth", smoothing=2.5, border="replicate")
    assert stabilize.settings.encoding == Encoding(
        codec="hevc", crf=20, preset="slow", fps=24, audio=False
    )
    assert separate.settings.masking == Masking(sensitivity=1.5, absorb_after=math.inf, min_area=40)
    assert separate.settings.pictures == Pictures(save=("mask", "foreground"), space="input")


def test_flag_beats_table_beats_top_beats_default(configure, job_of):
    configure("rank = 2\nseed = 2\nsubspaces = 2\nforce = true\n[align]\nrank = 3\nseed = 3")
    job = job_of("align a --rank auto --no-force --config c.toml")
    assert job.settings.method == Method(rank=None, seed=3, subspaces=2)
    assert not job.force


def test_a_flag_beats_the_files_rival_option(configure, invoke):
    configure("quiet = true\nroi = '0,0,9,9'\nscheduler = 'tcp://127.0.0.1:1'")
    result = invoke("align a --config c.toml -v --windows w.csv --jobs 1")
    assert result.jobs[0].settings.selection.roi is None
    assert "Wrote" in result.stderr


def test_another_commands_key_is_passed_over_at_the_top(configure, job_of):
    configure("crf = 18\nsensitivity = 2")
    assert job_of("align a --config c.toml") == job_of("align a")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_like_a_clean_one(configure, job_of, encoding):
    configure(
        "Train_Frames\xa0=\xa0'9'\r\n\r\n[Stabilize]\r\nNO_AUDIO = 'Yes'\r\nMotion = ' LOCK'\r\n",
        encoding,
    )
    assert job_of("stabilize a --config c.toml") == job_of(
        "stabilize a --train-frames 9 --no-audio --motion lock"
    )


def test_paths_start_from_the_file_or_from_home(tmp_path, job_of, monkeypatch):
    monkeypatch.setenv("HOME", "/home/pat")
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/c.toml").write_text("model = 'm.npz'\noutput = '~/{stem}'")
    job = job_of("align a --config etc/c.toml --ignore i.png")
    assert (job.settings.model, job.output) == (Path("etc/m.npz"), Path("/home/pat/a"))
    assert job.settings.selection.ignore == Path("i.png")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sensitivty = 2", "Did you mean 'sensitivity'?"),
        ("[stabilise]", "Did you mean 'stabilize'?"),
        ("[align]\ncrf = 3", "[align] has no option 'crf'"),
        ("rank = 0", "'rank': it must be 1 or more"),
        ("seed = 1.5", "'seed'"),
        ("rank = true", "'rank'"),
        ("force = 'perhaps'", "'force'"),
        ("[separate]\nspace = 'outer'", "'space'"),
        ('model = "data\\new.npz"', "single quotes"),
        ("model = ['a', 'b']", "one path"),
        ("min-area = 1\nmin_area = 2", "twice"),
        ("\n", "is empty"),
        ("version = 2", "reads version 1"),
        ("\nstart = 1:30", "line 2"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(configure, refusal, text, words):
    configure(text)
    message = refusal("align a --config c.toml")
    assert "c.toml" in message
    assert words in message


def test_a_missing_file_is_named(refusal):
    assert "Cannot read c.toml" in refusal("align a --config c.toml")


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_the_commands_that_a_sample_shows_are_accepted(invoke, sample):
    lines = re.findall(r"^#\s+tgrasta (.*)", sample.read_text(), re.MULTILINE)
    assert lines
    for line in lines:
        result = invoke(line.replace(sample.name, shlex.quote(str(sample))))
        assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize(
    "text", ["rank = " + "[" * 5000 + "]" * 5000, "version." + "a." * 990 + "b = 1"]
)
def test_deep_nesting_is_one_clear_error(configure, tmp_path, text):
    configure(text)
    result = CliRunner().invoke(tgrasta, ["align", "a", "--config", str(tmp_path / "c.toml")])
    assert result.exit_code == 2
    assert "c.toml" in result.stderr
