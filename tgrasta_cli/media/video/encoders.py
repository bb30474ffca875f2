"""Which codec goes into which container, and with what settings."""

from dataclasses import dataclass, replace
from pathlib import Path

from tgrasta_cli.errors import UsageError
from tgrasta_cli.settings import Codec, Encoding

_DEFAULT_CRF = {"h264": 18, "hevc": 20, "vp9": 24}  # Each about where loss stops being visible.
_VP9_SPEEDS = {"ultrafast": 8, "superfast": 7, "veryfast": 6, "faster": 5, "fast": 4, "medium": 3}
_SLOW_VP9 = 1
_FASTEST_VP9_WITH_LOOKAHEAD = 5


@dataclass(frozen=True, slots=True)
class Container:
    """A kind of video file."""

    format: str
    codecs: tuple[Codec, ...]
    """The first plays everywhere."""
    copied_audio: frozenset[str]
    """Sound that players accept in it as it is."""
    audio_encoder: str

    @property
    def has_timestamps(self) -> bool:
        """AVI has only a frame rate."""
        return self.format != "avi"


_MPEG_AUDIO = frozenset({"aac", "ac3", "alac", "eac3", "mp3"})
_WEB_AUDIO = frozenset({"opus", "vorbis"})
_PCM = frozenset({"pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_u8"})
_APPLE_PCM = _PCM | {"pcm_s16be", "pcm_s24be"}
_MP4 = Container("mp4", ("h264", "hevc", "vp9", "lossless"), _MPEG_AUDIO | {"flac", "opus"}, "aac")
_CONTAINERS = {
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": Container("mov", ("h264", "hevc", "lossless"), _MPEG_AUDIO | _APPLE_PCM, "aac"),
    ".mkv": Container(
        "matroska",
        _MP4.codecs,
        _MPEG_AUDIO | _WEB_AUDIO | _APPLE_PCM | {"dts", "flac", "mp2", "truehd"},
        "aac",
    ),
    ".webm": Container("webm", ("vp9", "lossless"), _WEB_AUDIO, "libopus"),
    ".avi": Container(
        "avi",
        ("h264", "lossless"),
        _PCM | {"ac3", "mp2", "mp3", "pcm_alaw", "pcm_mulaw"},
        "pcm_s16le",  # It has no encoder delay, which AVI could not hide.
    ),
}
WRITABLE_SUFFIXES = tuple(_CONTAINERS)


@dataclass(frozen=True, slots=True)
class Encoder:
    """One of FFmpeg's video encoders, and how to set it."""

    name: str
    pixel_format: str
    options: dict[str, str]

    @property
    def subsampled(self) -> bool:
        return self.pixel_format == "yuv420p"


def check_encoding(path: Path, encoding: Encoding) -> None:
    """Refuse a suffix, codec and quality that do not go together. `Encoding` checks the rest."""
    choose_encoder(path, encoding)


def choose_container(path: Path) -> Container:
    if path.suffix.lower() not in _CONTAINERS:
        raise UsageError(
            f"{path.name} does not name a kind of video that can be written. "
            f"End it in one of {', '.join(WRITABLE_SUFFIXES)}."
        )
    return _CONTAINERS[path.suffix.lower()]


def choose_encoder(path: Path, encoding: Encoding, *, threads: int = 1) -> Encoder:
    container = choose_container(path)
    codec = container.codecs[0] if encoding.codec == "auto" else encoding.codec
    if codec not in container.codecs:
        raise UsageError(
            f"A {path.suffix} file cannot hold {codec}. "
            f"Write .mkv, or use --codec {' or '.join(container.codecs)}."
        )
    encoding = replace(encoding, codec=codec)  # Which checks --crf against this codec.
    if codec == "lossless":
        return _lossless(container, encoding)
    crf = _DEFAULT_CRF[codec] if encoding.crf is None else encoding.crf
    options = {"crf": str(crf)}
    if codec == "vp9":
        return Encoder("libvpx-vp9", "yuv420p", options | _vp9_speed(encoding.preset) | {"b": "0"})
    options["preset"] = encoding.preset
    if codec == "hevc":
        options["x265-params"] = f"log-level=none:pools={threads}"
        return Encoder("libx265", "yuv420p", options)
    options["x264-params"] = "cpu-independent=1"  # Or its AVX-512 code differs from run to run.
    if not container.has_timestamps:
        options["bf"] = "0"  # Reordered frames would play late.
    return Encoder("libx264", "yuv420p", options)


def _lossless(container: Container, encoding: Encoding) -> Encoder:
    if container.format == "webm":
        return Encoder("libvpx-vp9", "gbrp", _vp9_speed(encoding.preset) | {"lossless": "1"})
    if container.format in {"mp4", "mov"}:
        return Encoder("libx264rgb", "bgr24", {"qp": "0", "preset": encoding.preset})
    return Encoder("ffv1", "bgr0", {})


def _vp9_speed(preset: str) -> dict[str, str]:
    speed = _VP9_SPEEDS.get(preset, _SLOW_VP9)
    deadline = "realtime" if speed > _FASTEST_VP9_WITH_LOOKAHEAD else "good"
    return {"cpu-used": str(speed), "deadline": deadline, "row-mt": "1"}
