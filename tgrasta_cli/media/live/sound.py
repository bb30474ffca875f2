"""Carrying a live input's sound from its history into an output."""

from typing import Any

import av
from av import AudioStream
from av.container import OutputContainer

from tgrasta_cli.media.live.history import HeldPacket
from tgrasta_cli.media.video.audio import carrier_for
from tgrasta_cli.media.video.encoders import Container


def packet_of(held: HeldPacket) -> "av.Packet[Any]":
    """A packet with a copy of the data, and the padding that FFmpeg's parsers read into."""
    packet: av.Packet[Any] = av.Packet(len(held.data))
    packet.update(held.data)
    packet.is_keyframe = held.is_keyframe
    return packet


class LiveSound:
    """An output's sound track: a copy of `track` if the container takes that, or else AAC."""

    def __init__(self, track: AudioStream, output: OutputContainer, container: Container) -> None:
        self._output, self._kind = output, _kind(track)
        self._carrier = carrier_for(track, output, container, 0.0)

    def takes(self, track: AudioStream) -> bool:
        """Whether another connection's track can carry on where this one's ended."""
        return _kind(track) == self._kind

    def write(self, packets: list[HeldPacket], track: AudioStream, origin: float) -> None:
        """Add packets of `track`, moved so that the time `origin` becomes 0."""
        assert track.time_base
        for held in packets:
            packet = packet_of(held)
            packet.stream, packet.time_base = track, track.time_base
            packet.duration = round(held.duration / track.time_base)
            self._output.mux(list(self._carrier.convert(packet, held.shown - origin)))

    def finish(self) -> None:
        self._output.mux(self._carrier.flush())


def _kind(track: AudioStream) -> tuple[object, ...]:
    return track.name, track.sample_rate, track.layout.nb_channels, track.time_base
