import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.media.clips import index_of, write_clip
from tgrasta_cli import system
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.video import packets
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.settings import Position

COUNT = 200  # More than FFmpeg looks at before it gives the first frame.


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("stream") / "a.ts", COUNT).read_bytes()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(packets, "STALL_SECONDS", 1.0)


@pytest.fixture
def camera(film):
    """The address, with a password, of a server whose paths name what it does."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path == "/missing":
                self.send_error(404)
                return
            if self.path != "/mute":
                self.send_response(200)
                self.send_header("Content-Length", str(len(film)))
                self.end_headers()
                self.wfile.write(film if self.path == "/whole" else film[: len(film) * 9 // 10])
            if self.path in ("/mute", "/stall"):
                done.wait()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://admin:hunter2@127.0.0.1:{server.server_port}"
        done.set()
        server.shutdown()


@pytest.mark.parametrize("posix", [True, False])
def test_a_stream_replays_its_sample(camera, capfd, monkeypatch, posix):
    monkeypatch.setattr(system, "POSIX", system.POSIX and posix)
    source = VideoSource(f"{camera}/whole")
    assert [frame.number for frame in source.sample(4)] == [1, 2, 3, 4]
    frames = list(source.frames())
    assert [index_of(frame.pixels) for frame in frames] == [n % 30 for n in range(COUNT)]
    assert_allclose([frame.time for frame in frames], np.arange(COUNT) / 25)
    assert (source.rewindable, source.losses) == (False, [])
    assert "hunter2" not in source.label
    assert capfd.readouterr().err == ""


def test_a_stream_can_be_left_early(camera):
    source = VideoSource(f"{camera}/whole", end=Position(3, "frames"))
    assert ([frame.number for frame in source.frames()], source.losses) == ([1, 2, 3], [])


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("path", ["stall", "drop"])
def test_a_stream_that_fails_gives_what_came_and_says_so(camera, path):
    source = VideoSource(f"{camera}/{path}")
    assert COUNT * 0.7 < len(list(source.frames())) < COUNT
    (loss,) = source.losses
    assert "broke off" in loss
    assert "hunter2" not in loss


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("path", "cause"), [("mute", "nothing came"), ("missing", "404")])
def test_a_stream_that_never_starts_is_an_error_without_its_password(camera, path, cause):
    with pytest.raises(InputError, match=cause) as caught:
        VideoSource(f"{camera}/{path}")
    assert "hunter2" not in str(caught.value)
    assert caught.value.__suppress_context__


def test_standard_input_is_read_in_silence(film):
    script = (
        "from tgrasta_cli.media.video.reader import VideoSource;"
        "source = VideoSource('-'); print(len(list(source.frames())), source.losses)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input=film, capture_output=True, timeout=60, check=True
    )
    assert (done.stdout.split(), done.stderr) == ([b"200", b"[]"], b"")


@pytest.mark.usefixtures("impatient")
def test_a_pipe_that_stalls_ends_the_reading(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = os.open(tmp_path / "pipe", os.O_RDWR)
    os.write(writer, write_clip(tmp_path / "a.mkv", 20).read_bytes())
    source = VideoSource(str(tmp_path / "pipe"))
    assert len(list(source.frames())) == 20
    assert "nothing came for 1 seconds" in source.losses[0]
    os.close(writer)


def test_frames_larger_than_a_pipe_do_not_jam_it(tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (3, 480, 640, 3), dtype=np.uint8)
    path = write_clip(tmp_path / "a.mp4", noise, color_trc=9, options={"preset": "ultrafast"})
    assert len(list(VideoSource(str(path)).frames())) == 3
