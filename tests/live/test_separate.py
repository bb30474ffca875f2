import json
import resource
import signal
from pathlib import Path

import av
import numpy as np
import pytest

from tests.live.processes import next_with, running
from tests.media.clips import beep_time, write_clip
from tests.pipeline.scenes import FPS, column, f_measure, pictures, read_video, rows, summary
from tgrasta_cli.media.live import source
from tgrasta_cli.media.live.backlog import Backlog
from tgrasta_cli.pipeline.live import recorder


@pytest.fixture
def film(tmp_path, visits):
    """With a beep half a second into the first visit."""
    return write_clip(tmp_path / "film.ts", visits.frames, rate=FPS, audio=["aac"], beep_at=3.5)


def test_events_are_told_in_order_and_match_the_tables(tgrasta, film, visits):
    result = tgrasta("separate film.ts --live -o out --save mask --space input --json")
    *lines, last = map(json.loads, result.stdout.splitlines())
    assert [(it["event"], it["first_frame"], it.get("last_frame")) for it in lines] == [
        *(("start", 31, None), ("end", 31, 42)),
        *(("start", 81, None), ("end", 81, 92)),
    ]
    for line, row in zip(lines[1::2], rows("out/events.csv"), strict=True):
        assert {name: str(line[name]) for name in row} == row
    assert (last["status"], last["counts"]["frames"], last["counts"]["dropped"]) == ("done", 120, 0)
    assert f_measure(pictures("out", "mask"), visits.masks) > 0.85


def test_results_come_while_the_pipe_is_open_and_a_signal_leaves_them_whole(film, tmp_path):
    line = "separate - --live -o out --save mask,clips --json --save-model scene.npz"
    with running(line, tmp_path) as run:
        data = film.read_bytes()
        run.stdin.write(data[: len(data) // 2])
        run.stdin.flush()
        first = next_with(run, "event", "start")["first_frame"]
        assert (tmp_path / f"out/mask/{first:06d}.png").exists()
        assert summary(tmp_path / "out")["running"]
        run.send_signal(signal.SIGTERM)
        counts = next_with(run, "status", "done")["counts"]
        assert run.wait() == 0
    assert len(pictures(tmp_path / "out", "mask")) == counts["frames"]
    assert len(rows(tmp_path / "out/events.csv")) == counts["clips"] == 1
    assert read_video(tmp_path / "out/clips/0001.mp4")[0]
    assert not summary(tmp_path / "out")["running"]
    assert (tmp_path / "scene.npz").exists()
    assert not list(tmp_path.rglob("*partial*"))


def test_a_clip_has_the_first_sound_of_a_pipe_though_that_comes_without_times(film, tmp_path):
    bundled = tmp_path / "bundled.ts"  # Several packets of sound under one time, as FFmpeg sends.
    with av.open(film) as source, av.open(bundled, "w", options={"max_delay": "700000"}) as copy:
        tracks = [copy.add_stream_from_template(track) for track in source.streams]
        for packet in (it for it in source.demux() if it.size):
            packet.stream = tracks[packet.stream.index]
            copy.mux(packet)
    with running("separate - --live -o out --save clips --margin 5 --end 60", tmp_path) as run:
        _, messages = run.communicate(bundled.read_bytes())
        assert run.returncode == 0, messages
    with av.open(str(tmp_path / "out/clips/0001.mp4")) as clip:
        frames = list(clip.decode(audio=0))
    usual = frames[0].samples / frames[0].sample_rate
    assert np.diff([frame.time for frame in frames]) == pytest.approx(usual, abs=0.002)


def test_a_model_finds_what_is_there_from_the_first_frame(tgrasta, film):
    tgrasta("train film.ts --end 30 -o scene.npz")
    tgrasta("separate film.ts --live -o out --save mask --model scene.npz --start 31 --end 60")
    assert [(it["first_frame"], it["last_frame"]) for it in rows("out/events.csv")] == [
        ("31", "42")
    ]


def test_late_frames_are_dropped_and_counted(tgrasta, film, monkeypatch):
    def lateness(_, seconds, numbers=iter(range(1, 121))):  # noqa: B008
        return (100 * source.MAX_LAG if 51 <= next(numbers) <= 60 else 0), 0

    monkeypatch.setattr(Backlog, "account_for", lateness)
    assert "10 of 120 frames were dropped" in tgrasta("separate film.ts --live -o out").stderr
    assert list(map(int, column("out", "frame"))) == [*range(1, 51), *range(61, 121)]


@pytest.mark.parametrize("live", ["--live", ""])
def test_each_event_has_a_clip_with_its_margins_and_sound(tgrasta, film, live):
    tgrasta(f"separate film.ts {live} -o out --save clips --margin 0.7")
    clips = sorted(Path("out/clips").iterdir())
    assert [clip.name for clip in clips] == ["0001.mp4", "0002.mp4"]
    assert [len(read_video(clip)[0]) for clip in clips] == pytest.approx([26, 26], abs=2)
    assert beep_time(clips[0]) == pytest.approx(0.7 + 0.5, abs=0.05)


@pytest.mark.parametrize("live", ["--live", ""])
def test_events_whose_margins_touch_share_a_clip(tgrasta, film, live):
    tgrasta(f"separate film.ts {live} -o out --save clips")
    (clip,) = Path("out/clips").iterdir()
    assert len(read_video(clip)[0]) == pytest.approx(102, abs=2)
    assert summary("out")["counts"]["events"] == 2


def test_a_long_event_is_published_in_parts(tgrasta, film, monkeypatch):
    monkeypatch.setattr(recorder, "LONGEST_CLIP", 4.0)
    tgrasta("separate film.ts --live -o out --save clips")
    lengths = [len(read_video(clip)[0]) for clip in Path("out/clips").iterdir()]
    assert len(lengths) == 3
    assert 102 <= sum(lengths) <= 110  # Parts overlap by the frames that B-frames rest on.


def test_an_earlier_result_goes_only_with_force_and_their_files_stay(tgrasta, film):
    line = "separate film.ts --live -o out --save mask --end"
    tgrasta(f"{line} 6")
    Path("out/notes.txt").write_text("mine")
    assert "-f" in tgrasta(f"{line} 4", 1).stderr
    tgrasta(f"{line} 4 -f")
    assert len(list(Path("out/mask").iterdir())) == 4
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("save", "most_bytes"), [("mask", 12_000), ("clips", 40_000)])
def test_a_full_disk_gets_one_error_and_leaves_whole_files(film, tmp_path, save, most_bytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    line = f"separate film.ts --live -o out -q --save {save}"
    with running(line, tmp_path, preexec_fn=limit) as run:
        (message,) = run.stderr.read().decode().splitlines()
        assert run.wait() == 1
    assert message.startswith("Error: Cannot write out/")
    assert "Free some space" in message
    assert all(row["h22"] == "1.0" for row in rows(tmp_path / "out/transforms.csv"))
    assert not list(tmp_path.glob("out/clips/*")) + list(tmp_path.rglob("*partial*"))
    assert summary(tmp_path / "out")["error"] == message.removeprefix("Error: ")


def test_a_closed_output_gets_one_error_and_keeps_the_event(film, tmp_path):
    with running("separate film.ts --live -o out -q --save clips --json", tmp_path) as run:
        run.stdout.close()
        (message,) = run.stderr.read().decode().splitlines()
        assert run.wait() == 1
    assert "Standard output was closed" in message
    assert len(rows(tmp_path / "out/events.csv")) == 1
    assert read_video(tmp_path / "out/clips/0001.mp4")[0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("separate a.ts b.ts --live", "one input"),
        ("separate . --live", "not images"),
        ("separate a.ts --live --resume", "--resume"),
        ("separate a.ts --live --detect motion", "--detect motion"),
        ("separate a.ts --live --format mp4", "--format mp4"),
        ("stabilize a.ts --live -o a.mp4", "End -o in .ts"),
        ("stabilize a.ts --live -o - --json", "both need standard output"),
        ("stabilize a.ts --live --warp mesh", "--warp mesh"),
        ("stabilize a.ts -o -", "Only --live"),
        ("stabilize a.ts --delay 2", "look-ahead of --live"),
    ],
)
def test_what_cannot_be_live_is_refused_at_once(tgrasta, line, words):
    assert words in tgrasta(line, 2).stderr
    assert not list(Path().iterdir())
