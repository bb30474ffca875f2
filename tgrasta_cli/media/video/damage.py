"""Counting a file's packets, so that no frame goes missing in silence."""

import math
from contextlib import closing
from dataclasses import dataclass

import av

from tgrasta_cli.media.video.info import VideoInfo
from tgrasta_cli.media.video.packets import VideoInput
from tgrasta_cli.media.video.transport import has_holes

_PACKET_IS_FRAME = {"av1", "ffv1", "h264", "hevc", "mjpeg", "mpeg2video", "prores", "vp9"}
"""Other codecs may have packets that show nothing: placeholders, or hidden reference frames."""
_FULLY_INDEXED = ("avi", "mov")
_UNKNOWN_AVI_LENGTH = 2**30  # What FFmpeg puts in a header that it cannot go back to.


@dataclass(frozen=True, slots=True)
class Survey:
    """What a file holds, found without decoding it."""

    packets: int
    frames: int
    """Packets that should each give a frame."""
    exact: bool
    """Whether fewer frames than that prove a loss."""
    orphans: int
    """Packets at the start that build on frames from before the recording began."""
    promised: int
    """How many more packets the file's index, header or timestamps imply than it holds."""
    broken: bool
    """Whether the container itself is damaged or cut off."""


@dataclass(slots=True)
class Damage:
    """What one pass over a video found wrong with it."""

    near: int | None = None
    """The first selected frame that followed a packet which could not be decoded."""
    before_start: bool = False
    """Whether there were such packets before the selection, where they do no harm."""
    lost: int = 0
    broken: bool = False
    failure: str | None = None
    """Why a stream ended early."""

    def compare(self, held: Survey, *, decoded: int) -> None:
        """Take in how a pass to the end compares with what the file holds."""
        missing = max(held.frames + held.promised - decoded, 0)
        if self.near or held.broken or (held.exact and not self.before_start):
            self.lost = missing
        self.broken = held.broken

    def report(self, label: str, *, last: int) -> list[str]:
        """Say what was lost, if anything was."""
        if self.failure:
            return [f"{label} broke off after frame {last} ({self.failure}); the rest is lost."]
        if not (self.near or self.lost or self.broken):
            return []
        amount = {0: "some frames", 1: "1 frame"}.get(self.lost, f"{self.lost} frames")
        where = f", the first near frame {self.near}" if self.near else ""
        return [f"{label} is damaged or cut off: {amount} could not be read{where}; {last} could."]


def survey(location: str, info: VideoInfo) -> Survey:
    """Read through a file's packets."""
    packets, frames, orphans, first_key, last = 0, 0, 0, None, None
    with closing(VideoInput(location)) as video:
        for packet in video:
            if first_key is None and packet.is_keyframe:
                first_key = packet
            orphan = first_key is None or (frames == 1 and _precedes(packet, first_key))
            frames += not (orphan or packet.is_discard)
            orphans += orphan and not packet.is_discard
            packets += 1
            last = packet
        kind = video.container.format.name
        holes = _has_holes(video, location)
        listed = sum(entry.size > 0 for entry in video.track.index_entries)
        if kind == "avi" and last is not None:
            listed = max(listed, _avi_header_packets(video.track, packets, last.dts))
    promised = max(listed - packets, 0) if kind.startswith(_FULLY_INDEXED) else 0
    promised += round(video.gaps.seconds * info.rate)
    return Survey(
        packets=packets,
        frames=frames or packets,
        exact=frames > 0 and info.codec in _PACKET_IS_FRAME and not info.first_field,
        orphans=orphans if frames else 0,
        promised=promised,
        broken=bool(video.damaged or video.failure or promised or holes),
    )


def is_damaged_before(location: str, info: VideoInfo, *, seconds: float) -> bool:
    """Whether a file's container has holes before a time on its clock."""
    with closing(VideoInput(location)) as video:
        for packet in video:
            if (packet.dts or -math.inf) * info.time_base >= seconds:
                video.gaps.finish()
                holes = _has_holes(video, location, before=packet.pos or 0)
                return video.damaged or video.gaps.seconds > 0 or holes
        return video.damaged


def _has_holes(video: VideoInput, location: str, *, before: float = math.inf) -> bool:
    return video.is_transport_stream and has_holes(location, pid=video.track.id, before=before)


def _avi_header_packets(track: av.VideoStream, packets: int, last_tick: int | None) -> int:
    """How many packets a cut-off AVI file had, or else 0. Its index went with its end.

    The header counts ticks, and a frame may take several. FFmpeg shortens the duration, but not
    that count, when the file is smaller than the header says.
    """
    if not (last_tick and (track.duration or 0) < track.frames < _UNKNOWN_AVI_LENGTH):
        return 0
    return -(-track.frames * (packets - 1) // last_tick)  # The last frame may take fewer.


def _precedes(packet: "av.Packet[av.VideoStream]", key: "av.Packet[av.VideoStream]") -> bool:
    return packet.pts is not None and key.pts is not None and packet.pts < key.pts
