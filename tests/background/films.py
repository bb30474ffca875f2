"""Generated footage whose poses and masks are known, and running a separator over it."""

from dataclasses import dataclass, replace
from functools import cache

import cv2
import numpy as np

from tgrasta_cli.background.separator import Separator
from tgrasta_cli.geometry.maps import overlap, size_of, translation
from tgrasta_cli.settings import Masking, Method, Size
from tgrasta_cli.tracking.pose import Pose, Status

SIZE = Size(240, 180)
FPS = 25
BORDER = 60  # The world extends this far above and to the left of the first view.


@dataclass(frozen=True)
class Shot:
    image: np.ndarray
    pose: Pose
    truth: np.ndarray  # Where the objects are.
    empty: np.ndarray  # The frame without objects or noise.


def blotches(rng, shape, scale):
    field = cv2.GaussianBlur(rng.standard_normal(shape).astype(np.float32), (0, 0), scale)
    return field / field.std()


@cache
def world(seed=0, width=360, height=300):
    """Walls and ground of muted colours, with grain."""
    rng = np.random.default_rng(seed)
    picture = np.full((height, width, 3), (105, 120, 115), np.float32)
    for _ in range(width * height // 2500):
        x, y, across, down = rng.integers([0, 0, 10, 10], [width, height, 70, 70])
        picture[y : y + down, x : x + across] = rng.uniform(80, 170) + rng.uniform(-15, 15, 3)
    picture += (
        4 * blotches(rng, picture.shape, 12) + 7 * blotches(rng, (height, width), 1)[..., None]
    )
    return cv2.GaussianBlur(picture, (0, 0), 0.6)


def person(x, y, height=60, shirt=(40, 50, 200), trousers=(70, 35, 25)):
    """A figure whose top left corner is at a scene pixel, as a list of coloured boxes."""
    width, head = height // 3, height // 6
    return [
        (x + width // 4, y, width // 2, head, (140, 170, 225)),
        (x, y + head, width, height // 2 - head, shirt),
        (x + 1, y + height // 2, width - 2, height // 2, trousers),
    ]


def car(x, y):
    return [(x, y, 70, 34, (190, 70, 30)), (x + 14, y + 5, 40, 10, (35, 30, 30))]


def walker(index):
    """Paces to and fro."""
    return person(20 + abs((3 * index) % 360 - 180), 70)


def nobody(_):
    return []


def still(_):
    return np.eye(3)


def shaking(index):
    x, y, degrees = np.random.default_rng(index).uniform(-1, 1, 3) * (7, 7, 1.5)
    turn = np.vstack([cv2.getRotationMatrix2D((120, 90), degrees, 1), [0, 0, 1]])
    return translation(x, y) @ turn


def film(count, *, actors=nobody, camera=still, scenery=None, light=None, noise=2.0, size=SIZE):
    """`actors`, `camera`, `scenery` and `light` are functions of the frame's index."""
    rng, shots, anchors, view = np.random.default_rng(1), [], [np.eye(3)], 0
    grain = noise * rng.standard_normal((size.height + 50, size.width + 50, 3), np.float32)
    for index in range(count):
        empty = scenery(index) if scenery else world()
        peopled, truth = empty.copy(), np.zeros(empty.shape[:2], np.float32)
        for x, y, width, height, colour in actors(index):
            box = np.s_[y + BORDER : y + BORDER + height, x + BORDER : x + BORDER + width]
            peopled[box], truth[box] = colour, 1
        gain = np.float32(light(index) if light else 1)
        transform = camera(index)
        to_frame = (transform @ translation(-BORDER, -BORDER))[:2]
        image, empty, truth = (
            cv2.warpAffine(each, to_frame, size) for each in (peopled * gain, empty * gain, truth)
        )
        x, y = rng.integers(50, size=2)
        image += grain[y : y + size.height, x : x + size.width]
        earlier, view = view, _view_for(transform, anchors, view, size)
        status = Status.OK if view == earlier else Status.MOVED
        step = transform @ np.linalg.inv(shots[-1].pose.transform if shots else transform)
        pose = Pose(transform, step, status, 1.0, 0, view, anchors[view])
        shots.append(Shot(image.round().clip(0, 255).astype(np.uint8), pose, truth > 0.5, empty))
    return shots


def _view_for(transform, anchors, current, size):
    """As the tracker does: keep the view, return to an old one, or open a new one."""
    for view in (current, *range(len(anchors))):
        if overlap(transform @ anchors[view], size, size) > 0.75:
            return view
    anchors.append(np.linalg.inv(transform))
    return len(anchors) - 1


def retouched(shots, change):
    """With `change(image, index)` applied to every frame."""
    return [replace(shot, image=change(shot.image.copy(), i)) for i, shot in enumerate(shots)]


def trained(shots, masking=None, *, rank=None, frozen=False, step="adaptive", **options):
    method = Method(rank=rank, mode="trained" if frozen else "online", step=step)
    separator = Separator(size_of(shots[0].image), masking or Masking(), method, **options)
    samples = shots[:: max(1, len(shots) // 30)]
    separator.train((shot.image, shot.pose) for shot in samples if shot.pose.keyframe == 0)
    return separator


def run(separator, shots, first=0):
    return [separator.split(s.image, s.pose, i / FPS) for i, s in enumerate(shots, first)]


def separate(shots, masking=None, *, train_on=None, **options):
    return run(trained(shots[:train_on], masking, **options), shots)


def f_measure(splits, shots):
    masks = np.array([split.mask("input") > 0 for split in splits])
    truths = np.array([shot.truth for shot in shots])
    return 2 * (masks & truths).sum() / (masks.sum() + truths.sum())


def false_alarms(splits, shots):
    """The most pixels of any frame that are marked, and are not beside an object."""
    near = (cv2.dilate(shot.truth.astype(np.uint8), np.ones((7, 7))) for shot in shots)
    return max(np.count_nonzero(s.mask("input")[n == 0]) for s, n in zip(splits, near, strict=True))


def background_error(split, shot):
    return np.abs(split.background("input") - shot.empty).mean()
