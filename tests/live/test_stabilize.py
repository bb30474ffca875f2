import resource
from pathlib import Path

import av
import numpy as np
import pytest

from tests.live.processes import running
from tests.media.clips import beep_time, write_clip
from tests.pipeline.scenes import FPS, matrices, read_video, shaky


@pytest.fixture(scope="module")
def scene():
    return shaky(40, turn=0.3)


@pytest.fixture
def film(tmp_path, scene):
    return write_clip(tmp_path / "film.ts", scene.frames, rate=FPS, audio=["aac"], beep_at=2)


def test_every_frame_comes_steady_with_its_sound(tgrasta, film, scene):
    tgrasta("stabilize film.ts --live --transforms moves.csv")
    frames, times = read_video("film.stabilized.ts")
    assert np.diff(times) == pytest.approx([1 / FPS] * 39)
    assert frames[0].shape == scene.frames[0].shape
    assert beep_time("film.stabilized.ts") == pytest.approx(2, abs=0.03)
    assert scene.wander(matrices("moves.csv")) < 0.3 * scene.wander(np.eye(3))


def test_sound_that_is_encoded_anew_starts_with_the_pictures(tgrasta, scene):
    write_clip(Path("film.mkv"), scene.frames[:12], rate=FPS, audio=["pcm_s16le"], beep_at=0.5)
    tgrasta("stabilize film.mkv --live -o out.ts")
    with av.open("out.ts") as file:
        starts = [float(track.start_time * track.time_base) for track in file.streams]
    assert starts[0] == pytest.approx(starts[1], abs=0.15)
    assert beep_time("out.ts") == pytest.approx(0.5, abs=0.03)


def test_pictures_leave_before_the_pipe_ends(film, tmp_path):
    with running("stabilize - --live -o -", tmp_path) as run:
        run.stdin.write(film.read_bytes())
        run.stdin.flush()
        early = run.stdout.read(10_000)
        run.stdin.close()
        (tmp_path / "out.ts").write_bytes(early + run.stdout.read())
        assert run.wait() == 0
    assert len(read_video(tmp_path / "out.ts")[0]) == 40


def test_a_closed_pipe_gets_one_error(film, tmp_path):
    with running("stabilize film.ts --live -o -", tmp_path) as run:
        run.stdout.close()
        (message,) = run.stderr.read().decode().splitlines()
        assert run.wait() == 1
    assert "Standard output was closed" in message


def test_a_full_disk_leaves_a_file_that_plays(film, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, 25_000))

    with running("stabilize film.ts --live -o out.ts -q", tmp_path, preexec_fn=limit) as run:
        (message,) = run.stderr.read().decode().splitlines()
        assert run.wait() == 1
    assert "Cannot write out.ts" in message
    assert (tmp_path / "out.ts").stat().st_size % 188 == 0
    assert 0 < len(read_video(tmp_path / "out.ts")[0]) < 40
