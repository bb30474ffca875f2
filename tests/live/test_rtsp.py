import configparser
import os
import shlex
import signal
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest

from tests.live.processes import TGRASTA, next_with, running, said
from tests.live.rtsp import PASSWORD
from tests.pipeline.scenes import column, contents, read_video, rows, summary

SAMPLES = Path(__file__).parents[2] / "sample_configs"


def loudness(path):
    with av.open(str(path)) as file:
        return np.std(np.hstack([frame.to_ndarray() for frame in file.decode(audio=0)]))


def test_a_camera_is_watched_across_a_restart_of_its_server(server, camera, tmp_path):
    options = "--live --json -v --save mask,clips,objects --margin 0.5 --save-model scene.npz"
    with running(f"separate {server.url()} -o out {options}", tmp_path) as run:
        messages = said(run, "Stop with Ctrl-C")
        camera.busy = True
        first = next_with(run, "event", "start")
        camera.busy = False
        next_with(run, "event", "end")
        assert len(rows(tmp_path / "out/events.csv")) == 1
        assert loudness(next_with(run, "clip")["clip"].replace("out", f"{tmp_path}/out", 1)) > 0.1

        server.kill()
        messages += said(run, "cannot be read")  # An attempt to rejoin has failed.
        camera.busy = True  # Only the scene from before tells the walker from the background.
        server.start()
        gap = next_with(run, "gap")
        second = next_with(run, "event", "start")
        run.send_signal(signal.SIGTERM)
        last = next_with(run, "status")
        messages += run.stderr.read().decode()
        assert run.wait() == 0

    assert first["first_frame"] < gap["after_frame"] < second["first_frame"]
    assert second["start_time"] > first["start_time"] + gap["gap"]
    assert [last["counts"][name] for name in ("events", "clips", "gaps", "cut")] == [2, 2, 1, 0]
    assert summary(tmp_path / "out")["gaps"] == [gap]
    assert "had 1 gap" in messages
    assert len(column(tmp_path / "out", "name")) == len(list(tmp_path.glob("out/mask/*")))
    assert read_video(tmp_path / "out/clips/0002.mp4")[0]
    written = contents(tmp_path / "out") | contents(tmp_path / "scene.npz")
    assert not any(PASSWORD.encode() in data for data in written.values())
    assert PASSWORD not in messages + str(last)


def test_the_sample_service_keeps_a_clip_and_stops_cleanly(server, camera, tmp_path):
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(SAMPLES / "tgrasta@.service")
    line = unit["Service"]["ExecStart"].replace("$$", "$").replace("%%", "%")
    program, *words, script = shlex.split(line)
    script = script.replace("/opt/tgrasta/bin/tgrasta", shlex.join(TGRASTA))
    script = script.replace("/etc/tgrasta/%i.toml", shlex.quote(f"{SAMPLES}/live-camera.toml"))
    environment = os.environ | {"CAMERA": server.url()}
    with running(shlex.join([*words, script]), tmp_path, [program], env=environment) as run:
        while not list(tmp_path.glob("*/scene.png")):
            with pytest.raises(subprocess.TimeoutExpired):
                run.wait(0.1)
        camera.busy = True
        next_with(run, "event", "start")
        run.send_signal(signal.SIGTERM)
        clip = next_with(run, "clip")["clip"]
        assert run.wait() == 0
    assert len(read_video(tmp_path / clip)[0]) > 20


def test_a_steadied_stream_carries_on_after_a_restart(server, camera, tmp_path):
    line = f"stabilize {server.url()} --live --delay 0.2 -o -"
    with running(line, tmp_path) as run:
        data = run.stdout.read(20_000)
        server.kill()
        server.start()
        data += run.stdout.read(150_000)
        said(run, "Rejoined")
        run.send_signal(signal.SIGTERM)
        (tmp_path / "out.ts").write_bytes(data + run.stdout.read())
        assert run.wait() == 0
    times = read_video(tmp_path / "out.ts")[1]
    assert np.diff(times).min() > 0
    with av.open(str(tmp_path / "out.ts")) as file:
        assert [frame.time for frame in file.decode(audio=0)][-1] == pytest.approx(times[-1], abs=1)


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [({"password": "hunter3"}, "user name and password"), ({"path": "yards"}, "the address")],
)
def test_a_wrong_url_gets_one_error_without_the_login(tgrasta, server, tmp_path, wrong, advice):
    result = tgrasta(f"separate {server.url(**wrong)} --live -o out --json", 1)
    (line,) = result.stderr.splitlines()
    assert advice in line
    assert "hunter" not in result.output
    assert not (tmp_path / "out").exists()
