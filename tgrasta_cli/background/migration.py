"""Converting the background of a version 1 model, whose planes are JPEG's Y, Cb and Cr."""

from dataclasses import astuple

import numpy as np

from tgrasta_cli.arrays import State, nested, numbered, part
from tgrasta_cli.background.grid import Grid
from tgrasta_cli.background.model import Model
from tgrasta_cli.background.noise import PAIRS
from tgrasta_cli.background.separator import Progress
from tgrasta_cli.grasta.grassmann import orthonormal

_TO_BGR = np.linalg.inv(
    np.array([[0.114, 0.587, 0.299], [0.5, -0.3313, -0.1687], [-0.0813, -0.4187, 0.5]])
).astype(np.float32)


def from_version_1(old: State) -> State:
    """A separator's state, from the `old` arrays."""
    state = {name: old[name] for name in ("levels", "style", "anchor")}
    state |= nested("captions", part("captions", old))
    state["progress"] = np.array(astuple(Progress(*old["clock"].tolist())), float)
    for index, stored in enumerate(numbered("", part("atlas", old))):
        state |= nested(f"models.{index}", _model(stored).state())
    if detail := part("detail", old):
        detail["frames"] = detail.pop("looks")
    return state | nested("detail", detail)


def _model(old: State) -> Model:
    basis, image = (np.einsum("ij,...jyx->...iyx", _TO_BGR, old[it]) for it in ("basis", "picture"))
    rows = orthonormal(basis.reshape(len(basis), -1))
    model = Model.spanning(Grid.restored(old), image)
    model.basis = rows.reshape(basis.shape)
    model.set_weights(rows @ image.ravel())
    luma_noise, chroma_noise, model.count, model.age, model.last_green, _ = old["record"]
    noise = np.array([luma_noise, chroma_noise / 2, chroma_noise / 2])
    mixes = np.array([_TO_BGR[one] * _TO_BGR[other] for one, other in PAIRS])
    model.covariance, model.occupied = np.tensordot(mixes, noise, 1), old["covered"]
    return model
