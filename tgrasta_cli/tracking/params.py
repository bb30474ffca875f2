"""The tracker's parameters.

A *score* is `Alignment.score`; a *half window* is half the longer side of the window.
"""

import math
from dataclasses import dataclass

from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.switch import switch


@dataclass(frozen=True, slots=True)
class TrackingParams:
    grasta: GrastaParams = GrastaParams()

    # The pixels that are fitted.
    points: int = 2400
    """Pixels sampled at each level. More are more exact, and slower."""
    finest_points: int = 4000
    """The same at the finest level, which sets the final accuracy."""
    candidates: int = 5
    """Pixels considered for each one sampled. More find stronger edges, and more noise."""
    trained_candidates: int = switch(20, off=5)
    """The same at the finest level of a mean of frames, which has less noise."""
    flat_patch: float = switch(0.25, off=1e6)
    """Share of the mean texture under which a patch gets few points. Lower spreads them more."""
    min_visible: float = 0.15
    """Share of the points that a fit needs. Lower survives less overlap, and fits by chance."""
    contrast_floor: float = 0.25
    """Share of the mean contrast added to the local one. Lower lifts faint texture, and noise."""
    blank_detail: float = 0.03
    """Share of the usual detail under which a frame is blank, unless it fits. Higher hides cuts."""
    blank_signal: float = 1.25
    """`Pyramid.coarse_signal` under which a frame is noise, unless it fits. Higher hides cuts."""
    border_tolerance: float = switch(0.03, off=-1.0)
    """Share of the grey range within which a border is flat. Higher takes in dark scenery."""
    unoccluded_agreement: float = switch(0.85, off=-1.0)
    """A patch's agreement with the background, against the best quarter's. Higher fits on less."""
    roi_margin: float = 0.6
    """Windows to each side in which an object is first looked for. Higher is slower."""

    # Fitting a frame to a reference.
    correlate_start: bool = True
    """Shift τ⁰ to the peak of a correlation. It costs a little, and finds large shifts."""
    near_turns: tuple[float, ...] = switch((5, 10), off=())
    """Degrees to each side tried after a poor fit. The fit makes up half of each gap."""
    wide_turns: tuple[float, ...] = switch((15, 21, 27), off=())
    """Degrees tried before a frame is given up. More are slower on frames that fail."""
    coarse_parameters: tuple[int, ...] = switch((4, 6), off=())
    """Parameters fitted at the coarsest levels. With more, a thumbnail's fit can jump."""
    coarse_levels: int = 2
    """Levels that do not count toward the score, since thumbnails match by chance."""
    chance_deviations: float = 0.0
    """Deviations of a chance match that are taken off each level's score. Higher trusts less."""
    min_level_score: float = switch(0.15, off=-1.0)
    """Score under which a level is taken for noise. Higher suits blur, and loses faint detail."""
    same_place: float = switch(0.25, off=0.0)
    """Pixels within which a second start is dropped as a repeat. Higher is quicker."""
    trusted_score: float = 0.3
    """Score from which a fit is believed. Unrelated pictures reach about 0.1."""
    good_enough: float = 0.85
    """Share of the usual score at which no other start is tried. Higher is safer, and slower."""
    score_memory: float = 0.05
    """Weight of each frame in the usual score. Higher gets used to poor fits sooner."""

    # Frames whose finest levels are mostly noise. Each `noisy_` value stands in for its namesake.
    grainy_signal: float = switch(1.7, off=0.0)
    """`Pyramid.fine_signal` under which a weak match is put down to noise. Higher is bolder."""
    noisy_chance_deviations: float = 7.0
    """Unrelated frames reach about 7 to 10. Lower aligns fainter frames, and misses cuts."""
    noisy_trusted_score: float = 0.1
    """Score beyond chance from which a fit is believed."""
    noisy_good_enough: float = 0.6
    """Scores vary more in noise, and no other start would mend that."""

    # The dense fit, for stacks and photos.
    dense_points: int = switch(16_000, off=0)
    """Pixels sampled. More average more noise away, and are slower."""
    dense_candidates: int = 6
    """Pixels considered for each one sampled. More suit sparser scenes, and are slower to train."""
    dense_blur: float = 1.2
    """Pixels of Gaussian blur. Higher suits noise, and lower suits fine detail."""
    dense_converged_shift: float = 0.05
    """Pixels. The fit stops after a smaller Δτ. Lower is slower."""
    dense_misfit: float = 0.6
    """Share of the other levels' misfit that it may leave. Higher lets shadows pull the fit."""
    dense_reach: float = 2.0
    """Pixels by which it may move a frame. Higher mends more in noise, and may follow an object."""

    # Training.
    rank_one_rounds: int = switch(6, off=0)
    """Rounds of alignment to the mean. Fewer leave misalignment for a higher rank to learn."""
    rank_one_shift: float = 0.15
    """Mean movement in pixels at which those rounds stop. Lower is slower."""
    max_auto_rank: int = 8
    """The highest rank that is chosen unasked. Higher fits more kinds of light, and is slower."""
    max_offset: float = 0.5
    """Half windows that a training frame may lie from its start. Higher leaves less overlap."""
    second_reference: bool = True
    """Start again from the middle frame if few match the first. It doubles the first round."""

    # A camera that does not move.
    still_share: float = switch(0.25, off=1.0)
    """Share of the texture that must recur in place. Lower may take a dashboard for the scene."""
    moved_misfit: float = 0.7
    """Share of the misfit at rest that a move may leave. Higher follows slight shake, and noise."""
    max_hidden_frames: int = switch(100, off=0)
    """Frames for which it is held while the scene is hidden. More are slower to notice a fade."""
    textureless_share: float = switch(0.75, off=1.0)
    """Share of a frame without texture from which the camera counts as still. Lower is bolder."""

    # Keyframes and recovery.
    keyframes: int = 24
    """Keyframes kept. More undo drift over a longer tour, and take memory."""
    relocalize_in: int = switch(4, off=0)
    """Recent keyframes searched for a lost frame. More are slower at each cut."""
    leave_overlap: float = 0.7
    """Overlap under which a keyframe is left. Higher opens more of them, which adds drift."""
    return_overlap: float = 0.75
    """Overlap needed to return to one. The gap to `leave_overlap` keeps shake from switching."""
    parallax_overlap: float = switch(0.92, off=0.0)
    """Overlap under which a keyframe is also left if the score is weak, as under parallax."""
    weak_score: float = 0.55
    """That score. Higher opens more keyframes."""
    score_margin: float = 0.12
    """Score by which a fit must exceed `weak_score` to return to a keyframe."""
    revisit_every: int = switch(4, off=0)
    """Frames between searches for the best-known keyframe. Fewer undo drift sooner, at a cost."""
    max_jump: float = 0.1
    """Half windows of drift that a weaker fit may undo in a stack. Higher confuses like cells."""
    link_frames: bool = True
    """Place a frame that fits no keyframe by the frame before. It survives blur, and may drift."""
    refine_below: float = switch(0.85, off=0.0)
    """Score under which the step between frames gets a fit of its own. Higher is slower."""
    max_refinement: float = switch(0.01, off=math.inf)
    """Half windows by which that fit may change the step. Higher may follow a moving object."""
