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
    shifts_covered: float = 0.97
    """Share of frames whose shift the crop can undo. Higher is steadier, and crops more."""
    shake_covered: float = 0.75
    """Share of frames whose whole shake it can undo. Likewise."""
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
