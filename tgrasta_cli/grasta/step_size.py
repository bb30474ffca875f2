"""How far each frame turns a subspace."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tgrasta_cli.arrays import Floats, State
from tgrasta_cli.grasta.params import GrastaParams
from tgrasta_cli.settings import StepRule

# GRASTA's multi-level rule, with the authors' bounds and restart values for its counter.
_COUNTER_LOW, _COUNTER_HIGH = 1.0, 30.0
_RESTART_FASTER, _RESTART_SLOWER = 3.0, 14.5


@dataclass(slots=True)
class StepSize:
    """The rate η, as the share of a frame's typical residual that one step takes up."""

    rule: StepRule
    steps: int = 0
    level: int = 0
    counter: float = _RESTART_FASTER
    last_gradient: Floats | None = None

    def next_rate(self, gradient: Floats, params: GrastaParams) -> float:
        """The rate for a step along `gradient`."""
        self.steps += 1
        if self.rule == "constant":
            return params.constant_rate
        if self.rule == "diminishing":
            return params.max_rate / (1 + self.steps / params.halving_steps)
        self._adapt(gradient, params.max_level)
        return params.max_rate * 0.5**self.level * (1 + _COUNTER_LOW) / (1 + self.counter)

    def state(self) -> State:
        state: State = {"pace": np.array([self.steps, self.level, self.counter])}
        return state if self.last_gradient is None else state | {"gradient": self.last_gradient}

    @classmethod
    def restored(cls, rule: StepRule, state: State) -> Self:
        steps, level, counter = state["pace"].tolist()
        return cls(rule, int(steps), int(level), counter, state.get("gradient"))

    def _adapt(self, gradient: Floats, max_level: int) -> None:
        """Speed up while successive gradients agree, and slow down while they do not."""
        previous, self.last_gradient = self.last_gradient, gradient
        if previous is None:
            return
        lengths = math.sqrt(float(gradient @ gradient) * float(previous @ previous))
        cosine = float(gradient @ previous) / lengths if lengths else 0.0
        self.counter += math.tanh(-5 * cosine)
        if self.counter > _COUNTER_HIGH and self.level < max_level:
            self.level, self.counter = self.level + 1, _RESTART_SLOWER
        elif self.counter <= _COUNTER_LOW and self.level > 0:
            self.level, self.counter = self.level - 1, _RESTART_FASTER
        self.counter = min(max(self.counter, _COUNTER_LOW), _COUNTER_HIGH)
