"""Counting what became of a job's frames, and saying what the user should know of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from tgrasta_cli.media.source import Source
from tgrasta_cli.media.stills.indexed import IndexedSource
from tgrasta_cli.pipeline.job import Job, Outcome
from tgrasta_cli.tracking.pose import FAILURES_BEFORE_A_CUT, Status

WAY_OUT = "Give --roi a part with texture, or use --transform none if the camera does not move."

_DARK, _BEYOND_WHITE = 1 / 15, 2  # Of white. 12 bits in 16 reach 1/16.


@dataclass(slots=True)
class Tally:
    """All that a checkpoint has to remember for the job's outcome."""

    counts: dict[str, int] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failing: int = 0  # How many of the latest frames failed in a row.
    before_cuts: int = 0  # Frames that failed only because a new shot had begun.

    def __post_init__(self) -> None:
        self.counts = dict.fromkeys(["frames", *map(str, Status)], 0) | self.counts

    def add(self, status: str) -> None:
        for key in ("frames", str(status)):
            self.counts[key] = self.counts.get(key, 0) + 1
        if status == Status.CUT:
            self.before_cuts += min(self.failing, FAILURES_BEFORE_A_CUT)
        self.failing = self.failing + 1 if status == Status.FAILED else 0

    @property
    def lost(self) -> int:
        """How many frames could not be aligned, those that lead up to a cut aside."""
        return self.counts[Status.FAILED] + self.counts[Status.BLANK] - self.before_cuts

    @property
    def unaligned(self) -> bool:
        """Whether so many frames failed that the result is not whole. A blank one lacks nothing."""
        return 0 < self.counts["frames"] <= 2 * (self.counts[Status.FAILED] - self.before_cuts)

    @property
    def aligned_nothing(self) -> bool:
        """Whether no two frames were lined up, of several. One frame always fits itself."""
        aligned = self.counts[Status.OK] + self.counts[Status.MOVED] + self.counts[Status.CUT]
        return aligned < min(self.counts["frames"], 2)

    def warn(self, *warnings: str) -> None:
        self.warnings = list(dict.fromkeys([*self.warnings, *warnings]))

    def hear(self, source: Source) -> None:
        """Take in what the reader has had to say so far."""
        self.losses = list(dict.fromkeys([*self.losses, *source.losses]))
        self.warn(*source.warnings)

    def outcome(self, job: Job, source: Source, written: str) -> Outcome:
        self.hear(source)
        if isinstance(source, IndexedSource) and job.command != "train":
            self.warn(*_what_is_not_kept(job, source))
        # A dark film is steady and has no events, but a blank stack is not what `align` was for.
        in_vain = job.command == "align" and self.aligned_nothing
        unaligned = job.must_align and (self.unaligned or in_vain)
        said = [*self.losses, *sorted(self.warnings)]
        if self.lost:
            said.append(
                f"{self.lost} of {counted(self.counts['frames'], 'frame')} could not be aligned, "
                "being blank or unlike the rest." + (f" {WAY_OUT}" if unaligned else "")
            )
        return Outcome(
            written=written,
            counts=self.counts,
            warnings=tuple(said),
            damaged=bool(self.losses),
            unaligned=unaligned,
        )


def _what_is_not_kept(job: Job, source: IndexedSource) -> Iterator[str]:
    form = "mp4" if job.command == "stabilize" else job.settings.pictures.format
    if source.planes > 1 and (job.command != "align" or form == "mp4"):
        yield (
            f"Each frame of {source.label} has {source.planes} slices or channels, which were "
            "merged. align --format stack keeps them all."
        )
    peak, eight_bits = source.brightest or 0, form in ("mp4", "jpg")
    if (0 < peak < _DARK and eight_bits) or (
        peak > _BEYOND_WHITE and (eight_bits or form == "png")
    ):
        yield (
            f"The brightest value in {source.label} is {peak:.2g} times white, so the result is "
            f"{'nearly black' if peak < 1 else 'clipped'}. Scale the values first, or use "
            "align --format tif, which keeps them."
        )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
