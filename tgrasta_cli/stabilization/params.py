"""The planner's parameters. A *margin* is the share of the width that the crop takes off."""

import math
from dataclasses import dataclass

from tgrasta_cli.switch import switch


@dataclass(frozen=True, slots=True)
class StabilizationParams:
    max_margin: float = 0.5
    """The widest margin, a 2× zoom. Higher hides harder bumps, in a softer picture."""
    invisible_shift: float = switch(0.25, off=0.0)
    """Pixels of shake that are left alone; in proportion above 830 across. Higher crops less."""
    timestamp_evidence: float = switch(0.3, off=math.inf)
    """Unsteadiness of speed that discredits uneven timestamps. One dropped frame gives 0.67."""

    repeat_change: float = switch(0.25, off=0.0)
    """Share of the mean change under which a still frame is a repeat. Higher finds noisier ones."""
    repeat_shift: float = 0.4
    """Pixels within which it counts as still. The fit of a repeat is off by a part of that."""
    max_repeat_seconds: float = 0.5
    """The longest run of repeats. In a longer one the camera is at rest."""

    # Locking.
    max_drift: float = 0.01
    """Half-diagonals that any locked camera may drift. Higher locks more shots, and crops more."""
    drift_per_shake: float = switch(2.0, off=0.0)
    """Further drift allowed, in multiples of the shake, since a mount that rattles also settles."""
    drift_sigma: float = 0.5
    """Smoothing times that drift outlasts. Lower takes a sway for drift."""
    shake_sigma: float = 0.1
    """Smoothing times within which motion is shake. Higher locks a hand that sways."""
    median_view: bool = True
    """Hold the median frame's view, not the scene's. The picture is then level on average."""
    centring_rounds: int = switch(4, off=0)
    """Rounds of aiming the crop at what the frames share. Fewer keep less of the view."""

    # Following.
    shifts_covered: float = 0.98
    """Share of frames whose shift the crop can undo. Higher is steadier, and crops more."""
    shake_covered: float = 0.75
    """Share of frames whose whole shake it can undo. Likewise."""
    roll_period: float = 4.0
    """Smoothing times within which a roll that comes back is shake, since few rolls are meant."""
    invisible_roll: float = 1.5
    """Pixels at the corners that such a roll may move unseen. Lower crops more tripod pans."""
    max_roll_margin: float = switch(0.06, off=0.0)
    """The margin that such a roll may claim. Higher levels wider ones, and crops more."""
    max_usual_margin: float = 0.25
    """The widest margin outside bumps. Higher steadies violent shots, and shows less of them."""
    max_distortion: float = switch(0.04, off=1e-9)
    """Scale, skew and keystone that are undone. Higher removes more wobble, and bends more."""
    optimize_path: bool = True
    """Replace the blurred path by the ℓ1-smoothest one in the crop. It costs a linear program."""
    path_weights: tuple[float, ...] = (0.2, 0.2, 1.0, 0.05)
    """Costs, for each smoothing time, of leaving the blurred path, speed, acceleration and jerk."""
    lookahead: float = 3.0
    """Smoothing times that the program looks ahead. Longer is smoother, and slower."""

    # Bumps: rare jolts that get a zoom of their own.
    min_bump: float = switch(0.03, off=math.inf)
    """Margin by which a bump exceeds ordinary shake. Lower changes the zoom more often."""
    bump_ratio: float = 3.0
    """Upper quartiles of the margin that ordinary shake reaches. Lower finds more bumps."""
    bump_reach: float = 0.5
    """Seconds to each side that belong to a bump. Longer covers more ringing."""
    max_bump_seconds: float = 2.5
    """The longest bump, with its reach. Anything longer sets the whole shot's crop."""
    bump_interval: float = 20.0
    """Least mean seconds between bumps. Lower crops less, and the zoom goes in and out."""
    zoom_seconds: float = 1.5
    """Time that the zoom takes to come and to go. Longer is less visible, and crops for longer."""

    # Quick, deliberate moves, behind which a blur lags.
    min_move_lag: float = switch(0.02, off=math.inf)
    """Margin of lag from which a move is exempt from the crop. Lower may take shake for a move."""
    move_hold: float = 3.0
    """σ of the blur for which the camera must then stay. Shorter takes a sway for a move."""
    move_ratio: float = 3.0
    """Factor by which the lag must exceed the shake. Lower finds more moves."""
    move_tail: float = 0.25
    """Share of its peak lag, and of its top speed, at which a move ends. Lower makes it longer."""
    tremor_sigma: float = 1 / 6
    """Share of σ within which motion is removed during a move. Higher lags behind the move."""
    max_tremor: float = 3.0
    """Medians of tremor that are removed during a move. More cuts the corner where it starts."""


@dataclass(frozen=True, slots=True)
class CausalParams:
    """For a live camera, which has a short look ahead and a fixed crop."""

    margin: float = 0.12
    """Share of the width that is cropped at a smoothing of 1 s. Higher hides more of the shake."""
    max_margin: float = 0.3
    """The widest that a longer smoothing makes it, in proportion to its square root."""
    stiffness: float = 2.0
    """Smoothing times of the sway that is halved. Higher is steadier until the crop is reached."""
    jerk: float = 0.3
    """Cost of jerk against acceleration, in those times. Higher eases turns, and lags in them."""
    usable: float = 0.8
    """Share of the margin beyond which a frame pulls harder. Higher leaves less for surprises."""
    rounds: int = 6
    """Times that the pulls are raised. Fewer leave more frames to be clamped, which jolts."""
    horizon: float = 0.7
    """Smoothing times up to which the path is extrapolated. Shorter overshoots at a low delay."""
    hold: float = 0.6
    """Share of the margin within which a resting view is held. Higher follows a slow pan later."""
    rest_speed: float = 0.004
    """Half-diagonals a second under which the view is at rest. Higher stops it with a jolt."""
    max_distortion: float = 0.04
    """Scale, skew and keystone that are undone. Higher removes more wobble, and bends more."""


@dataclass(frozen=True, slots=True)
class MeshParams:
    """Lengths are in pixels of the reduced pictures that the mesh is measured on."""

    pixels: int = 250_000
    """Size of those pictures. Larger is more exact on sharp footage, and slower."""
    points: int = 600
    """Corners tracked in a frame. More reach plainer parts of it, and are slower."""
    weakest_corner: float = 0.003
    """Share of the best corner's strength. Lower covers more of the frame, with more noise."""
    cells: int = 144
    """Cells of the mesh. More follow quicker vibration down the rows, and are slower."""
    stiffness: float = 1.0
    """Cost of bending, in points. Higher keeps lines straighter, and leaves more wobble."""
    row_stiffness: float = 0.4
    """Share of that for bending from row to row, which is what a rolling shutter does."""
    first_stiffness: float = switch(300.0, off=1.0)
    """Stiffness of the first round. Lower lets a large moving object bend the mesh."""
    rounds: int = 5
    """Rounds of reweighting, from the first stiffness to the last."""
    outlier: float = switch(4.0, off=1e6)
    """Median misfits past which a point is dropped. Lower drops near scenery as well."""
    period: float = 0.5
    """Smoothing times of the wobble that is halved. Longer removes more, and bends more."""
    max_strain: float = switch(0.2, off=math.inf)
    """Change of a cell's shape that is allowed. Higher undoes harder jolts, and mistakes show."""
    shifts_covered: float = 0.75
    """Share of frames whose mesh the crop makes room for. In the rest, edge cells stretch."""
    min_wobble: float = 0.07
    """Change of velocity from which `auto` uses the mesh. Noise alone reaches 0.05."""
    max_wobble: float = switch(1.0, off=1e9)
    """Multiples of the camera's own change of velocity. More than that is the scene's motion."""
    max_left: float = 0.85
    """Share of the corners' motion that the mesh may leave. Higher also bends water and leaves."""


@dataclass(frozen=True, slots=True)
class OverlayParams:
    """Levels are of 8-bit grey."""

    flatness: int = 10
    """Levels within which a pixel is a bar's, or has not changed. Lower fails on coding noise."""
    min_picture: float = 0.15
    """Share of each row beside a bar that must differ from it. Lower suits darker films."""
    contrast: int = 90
    """Levels between lettering and its ground. Lower finds fainter logos, and parts of a car."""
    steady_share: float = 0.9
    """Share of the samples in which a caption stays as it was. Lower finds followed subjects."""
    max_caption_area: float = 0.12
    """Share of the frame past which what stays put is taken for a part of the scene."""
    line_reach: float = 0.08
    """Frame widths beside fixed letters in which a clock's digits may change."""


@dataclass(frozen=True, slots=True)
class FillParams:
    reach: float = 1.5
    """Seconds to each side that may fill a frame's edges. Longer fills more, and holds more."""
    sources: int = 6
    """Neighbours that one frame draws on. More fill the last slivers, and are slower."""
    half_worth: float = 4.0
    """Frames away at which a neighbour counts half. Higher gives fewer seams, and more parallax."""
    refine: bool = True
    """Bend each neighbour to meet the frame at the seam. It costs most of the time."""
    match_light: bool = True
    """Bring each neighbour to the frame's brightness, as exposure changes."""
    feather: float = switch(0.008, off=1e-6)
    """Diagonals over which a seam is blended. Wider hides it better, and doubles moving things."""
