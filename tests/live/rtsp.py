"""A real RTSP server on loopback, and a camera that publishes to it in real time."""

import json
import socket
import subprocess
import threading
from contextlib import suppress
from itertools import count

import av
import numpy as np

from tests.pipeline.scenes import FPS, SIZE, shaky, walking

PASSWORD = "hunter2"
_SAMPLE_RATE = 8000
_OTHER_LISTENERS = ("api", "metrics", "pprof", "playback", "rtmp", "hls", "webrtc", "srt")


class Server:
    """MediaMTX, with one TCP listener and one user."""

    def __init__(self, program, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        rights = [{"action": "publish"}, {"action": "read"}]
        config = dict.fromkeys(_OTHER_LISTENERS, False) | {
            "rtspAddress": f"127.0.0.1:{self.port}",
            "rtspTransports": ["tcp"],
            "authInternalUsers": [{"user": "admin", "pass": PASSWORD, "permissions": rights}],
            "paths": {"yard": {}},
        }
        (folder / "server").mkdir()
        (folder / "server/mediamtx.yml").write_text(json.dumps(config))
        self._command = [program, folder / "server/mediamtx.yml"]

    def url(self, password=PASSWORD, path="yard"):
        return f"rtsp://admin:{password}@127.0.0.1:{self.port}/{path}"

    def start(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.PIPE, text=True)
        log = []
        for line in self._process.stdout:
            log.append(line)
            if f"127.0.0.1:{self.port}" in line and "ERR" not in line:
                return
        raise AssertionError(f"MediaMTX did not start: {log}")

    def kill(self):
        self._process.kill()
        log, _ = self._process.communicate()
        assert "listener opened" not in log

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self._process.returncode is None:
            self.kill()


class Camera:
    """Sends H.264 and a G.711 hum, and connects again when it is cut off."""

    def __init__(self, url):
        self._url, self._scene = url, shaky(12, walker=walking(1, 12))
        self._stopped, self._sending = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run)
        self.busy = False
        """Whether a walker is crossing."""

    def __enter__(self):
        self._thread.start()
        self._sending.wait(60)
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._thread.join()

    def _run(self):
        while not self._stopped.wait(0.05):
            with (
                suppress(av.FFmpegError),
                av.open(self._url, "w", "rtsp", {"rtsp_transport": "tcp"}) as output,
            ):
                self._send(output)

    def _send(self, output):
        video = output.add_stream("libx264", FPS, {"tune": "zerolatency", "g": "5", "crf": "12"})
        video.width, video.height = SIZE
        audio = output.add_stream("pcm_mulaw", _SAMPLE_RATE, layout="mono")
        hum = (8000 * np.sin(np.arange(_SAMPLE_RATE // FPS) * np.pi / 8)).astype(np.int16)
        for index in count():
            pixels = (self._scene.frames if self.busy else self._scene.empty)[index % 12]
            picture = av.VideoFrame.from_ndarray(pixels, "bgr24")
            sound = av.AudioFrame.from_ndarray(hum[None], "s16", "mono")
            picture.pts, sound.pts, sound.sample_rate = index, index * len(hum), _SAMPLE_RATE
            output.mux([*video.encode(picture), *audio.encode(sound)])
            self._sending.set()
            if self._stopped.wait(1 / FPS):
                return
