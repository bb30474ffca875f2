"""The motion detector's parameters. Pixels are those of the flow, half the working size."""

from dataclasses import dataclass

from tgrasta_cli.switch import switch


@dataclass(frozen=True, slots=True)
class MotionParams:
    # When `auto` uses motion.
    min_score: float = 0.78
    """Median tracking score under which a scene is no one picture. Higher uses motion more."""
    min_long_score: float = 0.55
    """The same where one keyframe fits a long input. Higher uses motion on blurred shake."""
    max_travel: float = 0.08
    """Frame widths a second above which the camera travels. Lower uses motion on slow pans."""

    # Evidence.
    learning_rate: float = switch(0.1, off=0.0)
    """Share of the scene's own residual flow that a step learns. Higher may learn the subject."""
    edge_weight: float = switch(2.0, off=0.0)
    """Power of the distance from the centre by which the fit weighs. Lower may fit the subject."""
    min_flow: float = 0.1
    """Pixels a frame that count as no motion. Higher ignores slow things, and the flow's errors."""
    clear_ratio: float = switch(6.0, off=1e-6)
    """Strongest over typical residual flow at which contrast weighs as much. Higher suits water."""
    change_weight: float = switch(0.5, off=0.0)
    """Power of the change of brightness in the evidence. Higher distrusts flow on flat ground."""
    memory: float = switch(0.8, off=0.0)
    """Share of the evidence carried along the flow to each next frame. Higher smears it."""

    # The mask.
    colour_weight: float = switch(1.3, off=0.0)
    """Weight of colour against motion. Higher fills objects, and takes in like-coloured scenery."""
    colour_memory: float = switch(0.9, off=0.0)
    """Share of the colours carried to each next frame. Higher is steadier, and lags new light."""
    threshold: float = 0.15
    """Log odds that foreground needs. Lower gives larger masks."""
    edge_radius: int = switch(4, off=0)
    """Working pixels within which the mask moves to an edge. Higher loses thin parts."""
    max_hole: float = switch(0.25, off=0.0)
    """Share of its object that a filled hole may be. Higher fills the wheels of a bicycle."""
