import os
import pickle
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from tgrasta_cli.errors import OutputError, UsageError
from tgrasta_cli.visualization.chart import Chart
from tgrasta_cli.visualization.page import draw_page
from tgrasta_cli.visualization.plot import check_plot, draw_plot

pytestmark = pytest.mark.filterwarnings("error")


def chart(count=50, **changes):
    path = np.random.default_rng(0).normal(size=(count, 3))
    frames = np.arange(1.0, count + 1)
    plain = Chart("clip.mp4", frames, False, path, path / 9, ["ok"] * count, frames * 0, [])
    return replace(plain, **changes)


def words(svg):
    return {text.strip() for text in ElementTree.parse(svg).getroot().itertext()}


def bands(axes):
    return {
        marks.get_label(): [tuple(path.get_extents().intervalx) for path in marks.get_paths()]
        for marks in axes.collections
    }


@pytest.mark.parametrize(
    ("suffix", "magic"), [(".png", b"\x89PNG"), (".PDF", b"%PDF"), (".svg", b"<?xml")]
)
def test_a_run_always_gives_the_same_bytes(tmp_path, monkeypatch, suffix, magic):
    written = []
    for moment in ("0", "1000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", moment)
        draw_plot(tmp_path / f"p{suffix}", chart(title="$\\bad{$ 街 शहर \udcff\n" * 20))
        written.append((tmp_path / f"p{suffix}").read_bytes())
    assert written[0] == written[1]
    assert written[0].startswith(magic)


def test_a_title_is_shown_as_it_is(tmp_path):
    draw_plot(tmp_path / "p.svg", chart(title="$5 <&> $6 улица 街\x01", timed=True))
    assert {"$5 <&> $6 улица 街?", "time (seconds)", "camera after"} <= words(tmp_path / "p.svg")


def test_one_frame_shows_only_what_there_is(tmp_path):
    draw_plot(tmp_path / "p.svg", chart(1, after=None, foreground=None))
    assert {"camera", "frame"} <= words(tmp_path / "p.svg")
    assert not {"camera after", "foreground (%)"} & words(tmp_path / "p.svg")


def test_marks_lie_on_their_frames():
    statuses = ["ok", "failed", "failed", "ok", "blank", "cut", "moved", "failed"]
    marks = bands(draw_page(chart(8, statuses=statuses, events=[(6, 7)])).axes[-1])
    assert marks == {
        "not aligned (3)": [(1.5, 3.5), (7.5, 8.5)],
        "blank (1)": [(4.5, 5.5)],
        "cut (1)": [pytest.approx((5.5, 5.5), abs=0.02)],
        "event (1)": [(6, 7)],
    }


def test_a_long_run_gives_a_small_page_that_keeps_a_single_spike(tmp_path):
    events = [(start, start + 3) for start in range(1, 199_000, 10)]
    long = chart(200_000, statuses=["ok", "failed"] * 100_000, events=events)
    long.before[123_457, 0] = 99
    assert draw_page(long).axes[0].lines[0].get_ydata().max() == 99
    draw_plot(tmp_path / "p.svg", long)
    assert (tmp_path / "p.svg").stat().st_size < 1e6


def test_it_is_silent_with_no_home_and_no_display(tmp_path):
    (tmp_path / "file").touch()
    program = (
        "import pathlib, pickle, sys; from tgrasta_cli.visualization.plot import *;"
        "path = pathlib.Path('p.png'); check_plot(path); assert 'matplotlib' not in sys.modules;"
        "draw_plot(path, pickle.load(sys.stdin.buffer));"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    done = subprocess.run(
        [sys.executable, "-c", program],
        input=pickle.dumps(chart(title="街")),
        env={"PATH": os.defpath, "HOME": str(tmp_path / "file")},
        cwd=tmp_path,
        capture_output=True,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert (tmp_path / "p.png").exists()


def test_failures_say_what_to_do(tmp_path, monkeypatch):
    with pytest.raises(UsageError, match=r"p\.bmp.*\.png, \.pdf, \.svg"):
        check_plot(tmp_path / "p.bmp")
    with pytest.raises(OutputError, match="Cannot write"):
        draw_plot(tmp_path / "missing" / "p.png", chart())
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(OutputError, match="pip install matplotlib"):
        check_plot(tmp_path / "p.png")
