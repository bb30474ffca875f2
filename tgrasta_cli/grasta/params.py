"""The solver's parameters."""

from dataclasses import dataclass

from tgrasta_cli.switch import switch


@dataclass(frozen=True, slots=True)
class GrastaParams:
    rho: float = 2.0
    """ρ, the factor by which μ grows in each iteration. Lower is more exact, and slower."""
    tolerance: float = 2e-3
    """ε, as a share of ‖I∘τ‖. The paper's 1e-7 takes twice the iterations for a 1% better fit."""
    max_iterations: int = 30
    """K of Algorithm 2. A fit that reaches it has not converged."""
    max_linearizations: int = 8
    """K of Algorithm 4. Higher arrives from farther starts, and spends longer on hopeless ones."""
    converged_shift: float = 0.25
    """Pixels. Algorithm 4 stops after a smaller Δτ. Lower is slower, and barely more exact."""
    batch_rounds: int = 12
    """K of Algorithm 1. Higher aligns unlike images better, and is slower."""
    batch_converged_shift: float = 0.01
    """Pixels. Algorithm 1 stops once the mean Δτ is smaller. Higher stops sooner."""
    max_rate: float = 0.12
    """Share of the residual that one step learns. Higher adapts sooner, and learns slow walkers."""
    constant_rate: float = 0.05
    """The same share, under the constant rule."""
    halving_steps: int = 100
    """Steps in which the diminishing rule halves its rate. Higher goes on adapting for longer."""
    max_level: int = 2
    """Halvings of the adaptive rate. At GRASTA's 10, a scene that changes is left behind."""
    min_cosine: float = switch(0.65, off=1.0)
    """Δτ is divided by the fit's cosine, down to this. Lower arrives sooner, and may overshoot."""
