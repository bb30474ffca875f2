"""Every option, declared once, with the commands that take it."""

from dataclasses import fields
from typing import Any, NamedTuple

import click

from tgrasta_cli.cli import values
from tgrasta_cli.cli.base import Option
from tgrasta_cli.settings import CHOICES, Encoding, Framing, Masking, Method, Pictures, Watching

_ALL = "train align stabilize separate"
_PER_FRAME = "align stabilize separate"

_DEFAULT_OUTPUT = {
    "train": "{stem}.npz",
    "align": "{stem}.aligned",
    "stabilize": "{stem}.stabilized.mp4",
    "separate": "{stem}.separated",
}
_DEFAULTS = {
    member.name: member.default
    for part in (Method, Framing, Masking, Encoding, Pictures)
    for member in fields(part)
}


class _Row(NamedTuple):
    flags: str
    commands: str
    attributes: dict[str, Any]


def _row(flags: str, commands: str, meaning: str, *, but: str = "", **attributes: Any) -> _Row:
    """`but` is a choice that these commands do not have."""
    name = flags.split()[-1].split("/")[0].lstrip("-").replace("-", "_")
    if _DEFAULTS.get(name) is not None:
        attributes.setdefault("default", _DEFAULTS[name])
    if name in CHOICES:
        choices = [choice for choice in CHOICES[name] if choice != but]
        attributes["type"] = click.Choice(choices, case_sensitive=False)
    return _Row(flags, commands, {"help": meaning, **attributes})


def _file(flags: str, commands: str, meaning: str, metavar: str = "FILE", **more: Any) -> _Row:
    return _row(flags, commands, meaning, metavar=metavar, **{"type": values.LocalPath(), **more})


def _seconds(flags: str, commands: str, meaning: str, default: float) -> _Row:
    shown = f"{default:g}s"
    return _row(flags, commands, meaning, type=values.duration, metavar="SECONDS", default=shown)


def _count(flags: str, commands: str, meaning: str) -> _Row:
    return _row(flags, commands, meaning, type=values.count_or_auto, default="auto", metavar="N")


def _read_config(ctx: click.Context, _: click.Parameter, path: Any) -> None:
    if path is not None and not ctx.resilient_parsing:
        from tgrasta_cli.cli.config import read_config

        commands = {command: options_for(command) for command in _DEFAULT_OUTPUT}
        ctx.default_map = read_config(path, commands, ctx)[str(ctx.command.name)]


_BORDER = "What fills uncovered edges: black, the nearest pixels"
_CROP = "Cut away the edges that shake uncovers, or keep the whole frame."
_OUTPUT = "Where to write. {stem}, here or in any other path, stands for the input's name."
_FORMAT = "How pictures are stored. auto is png, or tif for TIFF and floating-point inputs."

# fmt: off
_SECTIONS = {
    "Output": [
        *(_file("-o --output", command, _OUTPUT, "PATH", default=default)
          for command, default in _DEFAULT_OUTPUT.items() if command != "stabilize"),
        _file("-o --output", "stabilize", f"{_OUTPUT} With --live it is a .ts file, or - for "
              "standard output.", "PATH", default=_DEFAULT_OUTPUT["stabilize"],
              type=values.LocalPath(allow_dash=True)),
        _row("--save", "separate", "What to write: for each frame, aligned, background, foreground "
             "or mask; clips, a video of each event; objects, a table of boxes.",
             type=values.names, metavar="LIST", default=",".join(Pictures().save)),
        _row("--space", "separate", "Write them steadied, or lying over the input's own frames."),
        _row("--format", "align", f"{_FORMAT} stack is one aligned.tif, with the input's axes."),
        _row("--format", "separate", f"{_FORMAT} Masks stay lossless.", but="stack"),
        _file("--transforms", "stabilize", "Also write a table of how each frame was moved.",
              "FILE.csv"),
        _file("--preview", _PER_FRAME, "Also write a side-by-side video or GIF."),
        _file("--plot", _PER_FRAME, "Also draw the run on one page (needs the plot extra)."),
        _row("-f --force/--no-force", _ALL, "Replace an earlier result.", show_default=False),
        _row("--resume/--no-resume", _ALL, "Skip finished work, and carry on with the rest.",
             show_default=False),
    ],
    "What to use of the input": [
        _row("--start", _ALL, "The first frame: a number, counted from 1, or a time such as "
             "90s or 1:30.", type=values.position, metavar="WHEN"),
        _row("--end", _ALL, "The last frame, likewise.", type=values.position, metavar="WHEN"),
        _row("--roi", "train align separate", "Hold this window of the first frame still, and "
             "leave out the rest.", type=values.box, metavar="X,Y,W,H"),
        _row("--roi", "stabilize", "Hold this window of the first frame still. The whole frame "
             "is written.", type=values.box, metavar="X,Y,W,H"),
        _file("--windows", "train align separate", "A starting box for each image, in the "
              "columns name,x,y,width,height.", "FILE.csv"),
        _row("--size", "train align separate", "Bring every window or image to this size.",
             type=values.size, metavar="WxH"),
        _file("--ignore", _ALL, "A picture that is white over what to leave out, such as a "
              "caption.", "IMAGE"),
        _row("--channel", "align", "The channel to align on, counted from 1. Every channel is "
             "moved alike.", type=int, metavar="N", show_default="all"),
    ],
    "Framing": [
        _row("--motion", "stabilize", "lock holds one view, smooth follows a travelling camera, "
             "and auto chooses for each shot."),
        _seconds("--smoothing", "stabilize", "Movement quicker than about this counts as shake. "
                 "Longer is steadier, and crops more.", Framing().smoothing),
        _row("--warp", "stabilize", "rigid moves each frame as a whole. mesh also removes wobble "
             "that differs across the frame. auto uses the mesh on shots that it helps.",
             show_default="auto; rigid with --transform"),
        _row("--crop", "stabilize", _CROP, but="expand"),
        _row("--crop", "align", f"{_CROP} expand writes a canvas that holds every frame.",
             default="none"),
        _row("--border", "align", f"{_BORDER}, or the learned background."),
        _row("--border", "stabilize", f"{_BORDER}, or the background as neighbouring frames show "
             "it."),
    ],
    "Foreground": [
        _row("--detect", "separate", "appearance compares frames with a learned background. motion "
             "finds what moves against the rest, for a camera that follows its subject, or for "
             "water. auto chooses for each shot."),
        _row("--sensitivity", "separate", "Above 1 finds fainter things; below 1 gives fewer "
             "false alarms.", type=float, metavar="NUMBER"),
        _row("--absorb-after", "separate", "Something that stays still this long becomes "
             "background: 90s, 1:30 or never.", type=values.duration_or_never,
             metavar="SECONDS", default=f"{Masking().absorb_after:g}s"),
        _count("--min-area", "separate", "Pass over things of fewer pixels than this."),
    ],
    "Events, clips and objects": [
        _row("--zone", "separate", "Count only what moves in this part of the scene: a box, or "
             "the white of a picture. It follows the scene as the camera shakes, and may be "
             "repeated.", type=values.zone, metavar="IMAGE|X,Y,W,H", multiple=True, default=()),
        _seconds("--min-duration", "separate", "Leave out events and objects that are briefer "
                 "than this.", Watching().min_duration),
        _seconds("--margin", "separate", "How much a clip shows before and after its event.",
                 Watching().margin),
    ],
    "Live cameras": [
        _row("--live/--no-live", "stabilize separate", "Publish results while the input runs, "
             "until it ends or a signal comes. Drop frames rather than fall behind, and rejoin a "
             "stream that breaks.", show_default=False),
        _seconds("--delay", "stabilize", "How far --live looks ahead. Longer is steadier, and "
                 "later.", Framing().delay),
    ],
    "Video": [
        _row("--codec", "stabilize", "auto picks one that plays everywhere, for the output's "
             "extension."),
        _row("--depth", "stabilize", "8 writes 8 bits, and tone-maps HDR. keep hands back the "
             "input's depth, chroma and HDR signalling."),
        _count("--crf", "stabilize", "Quality: lower is better and larger; 18 looks lossless."),
        _row("--preset", "stabilize", "The encoder's effort: ultrafast, superfast, veryfast, "
             "faster, fast, medium, slow, slower or veryslow.", metavar="NAME"),
        _row("--fps", "stabilize separate", "Frames a second, for images, which have no times "
             "of their own.", type=float, metavar="RATE"),
        _row("--audio/--no-audio", "stabilize separate", "Keep the sound, or leave it out."),
    ],
    "Reusing earlier work": [
        _file("--model", _PER_FRAME, "Start from a scene saved by train or --save-model."),
        _file("--save-model", _PER_FRAME, "Save the scene as it stands at the end."),
        _file("--use-transforms", "align stabilize", "Move the frames as an earlier run's table "
              "says: to treat another channel alike, say.", "FILE.csv"),
    ],
    "Method (rarely needed)": [
        _row("--transform", _ALL, "How far a frame may be moved and bent to fit; none leaves it "
             "where it is.", show_default="homography; affine for a window or a small picture"),
        _row("--mode", "align separate", "online keeps learning as frames arrive. batch fits "
             "all images together. trained learns from a sample, or takes --model, and then "
             "learns no more."),
        _count("--rank", _ALL, "How many ways the background may vary, as with the light."),
        _count("--train-frames", _ALL, "How many frames to learn the scene from."),
        _count("--subspaces", _ALL, "How many stages refine each frame's alignment (the "
               "paper's L)."),
        _row("--step", _ALL, "How the pace of learning changes over time."),
        _row("--seed", _ALL, "The same seed and input give the same output.", metavar="N"),
    ],
    "Running": [
        _file("--config", _ALL, "Read options from this file. Flags beat it.", "FILE.toml",
              is_eager=True, expose_value=False, callback=_read_config),
        _count("--threads", _ALL, "Threads for each job, its video codecs aside; auto shares out "
               "the cores."),
        _row("--jobs", _ALL, "How many inputs to work on at once.", default=1, metavar="N"),
        _row("--scheduler", _ALL, "Run the jobs on this Dask cluster (needs the cluster extra).",
             metavar="ADDRESS"),
    ],
    "Messages": [
        _row("--json/--no-json", f"{_ALL} info demo", "Print the result as JSON on standard "
             "output.", show_default=False),
        _row("-q --quiet", f"{_ALL} demo", "Say nothing unless something goes wrong.",
             is_flag=True),
        _row("-v --verbose", f"{_ALL} info demo", "Say more, and show where an error arose.",
             is_flag=True),
    ],
}
# fmt: on


def options_for(command: str) -> list[Option]:
    """A command's options, in the order of its help."""
    return [
        Option(row.flags.split(), section=section, **row.attributes)
        for section, rows in _SECTIONS.items()
        for row in rows
        if command in row.commands.split()
    ]
