import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.pipeline.scenes import contents, matrices, summary, write_video
from tgrasta_cli.media.video import packets
from tgrasta_cli.pipeline.footage import Footage


@pytest.fixture
def camera(tmp_path, street):
    """The address, with a password, of a server on loopback whose paths name what it does."""
    write_video(tmp_path / "film.ts", street.frames * 3)
    film, done = (tmp_path / "film.ts").read_bytes(), threading.Event()
    (tmp_path / "film.ts").unlink()

    class Camera(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(404 if self.path == "/missing" else 200)
            self.end_headers()
            self.wfile.write(film)
            if self.path == "/stall":
                done.wait()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Camera)
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}).start()
    yield f"http://admin:hunter2@127.0.0.1:{server.server_port}"
    done.set()
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("command", ["train", "align", "separate"])
def test_a_url_is_read_and_its_password_goes_nowhere(tgrasta, camera, street, command):
    result = tgrasta(f"{command} {camera}/yard?key=hunter2 --end 30 -v --json")
    (output,) = Path().iterdir()
    assert output.stem == "yard"
    assert "hunter2" not in result.output
    assert not any(b"hunter2" in data for data in contents(output).values())
    if command != "train":
        assert street.wander(matrices(output)) < 0.3


@pytest.mark.parametrize(
    "line", ["align {}/missing", "stabilize {}/yard", "align {}/yard --crop auto"]
)
def test_a_refusal_hides_the_password_too(tgrasta, camera, line):
    result = tgrasta(f"{line.format(camera)} -v --json", 1)
    assert "Error: " in result.stderr
    assert "***@127.0.0.1" in result.stderr
    assert "hunter2" not in result.output
    assert not list(Path().iterdir())


def test_a_stream_is_waited_for_off_the_thread_that_hears_signals(tgrasta, camera, monkeypatch):
    readers, check = {}, Footage._checked

    def noting_the_thread(footage, frame):
        readers[frame.number] = threading.current_thread()
        return check(footage, frame)

    monkeypatch.setattr(Footage, "_checked", noting_the_thread)
    tgrasta(f"align {camera}/yard --end 4 --train-frames 2 --threads 1")
    assert readers[4] is not threading.main_thread()


def test_a_stall_ends_the_run_with_what_came_which_resume_then_spares(tgrasta, camera, monkeypatch):
    monkeypatch.setattr(packets, "STALL_SECONDS", 1.0)
    assert "broke off" in tgrasta(f"align {camera}/stall -o out -q", 3).stderr
    assert summary("out")["counts"]["frames"] > 80
    assert "hunter2" not in str(summary("out"))
    assert "Add -f" in tgrasta(f"align {camera}/yard -o out --resume", 1).stderr
