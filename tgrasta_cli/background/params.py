"""The background's parameters. Pixels are at the working size; levels run from 0 to 255."""

import math
from dataclasses import dataclass

from tgrasta_cli.switch import switch


@dataclass(frozen=True, slots=True)
class BackgroundParams:
    # The first background.
    calm_share: float = switch(0.08, off=1.0)
    """Share of the sample in which a place must look alike. Lower sees through denser crowds."""
    calm_patch: int = 28
    """Pixels across such a place. Larger avoids flat clothes, and needs wider gaps in a crowd."""
    max_rank: int = switch(4, off=1)
    """The highest rank that is chosen unasked. Higher fits more kinds of light, and is slower."""

    # Detection.
    threshold: float = 3.5
    """Deviations by which foreground differs. Lower finds camouflage, and more false alarms."""
    noise_floor: float = 2.5
    """Levels of noise assumed beyond the learned. Lower finds more in the dark, and compression."""
    brightness_tolerance: float = switch(0.05, off=0.0)
    """Share of its brightness that a pixel may drift. Higher ignores shade, and grey on grey."""
    edge_tolerance: float = switch(0.2, off=0.0)
    """Most of its contrast by which an edge in a blurred frame may differ. Higher misses more."""
    sway: int = switch(24, off=0)
    """Pixels over which noise is shared. Higher ignores trees in a gale, and things beside them."""
    pooling: float = 1.3
    """Pixels over which evidence is averaged, as a σ. Higher ignores specks, and thin things."""
    max_evidence: float = 2.25
    """Thresholds that one pixel can count for. Higher finds smaller things, and more specks."""
    texture_match: float = 1.0
    """Texture that a relit patch keeps, over that which changes. Lower takes objects for light."""
    shadow_hue: float = switch(0.1, off=-math.inf)
    """Change of colour in a shadow, as a share of its depth. Higher drops dark clothes."""
    shadow_aspect: float = switch(2.0, off=math.inf)
    """Width over height of a shadow without texture. Lower drops dark trousers."""
    shadow_flatness: float = 0.08
    """Share of the light by which such a shadow may vary. Higher climbs into dark cars."""
    min_area: float = 16.0
    """Input pixels of the smallest object, unless the user says. Lower finds insects."""
    clutter_blobs: int = switch(5, off=10**6)
    """New blobs in a frame that make it rain or glitter. Lower delays small objects more often."""
    ghost_contrast: float = switch(0.5, off=0.0)
    """A ghost's outline in the frame, against the background's. Higher absorbs still people."""
    closing: int = switch(2, off=0)
    """Radius in pixels of the cracks that are closed. Higher joins neighbours, and legs."""
    max_hole: float = switch(0.25, off=0.0)
    """Share of its object that a filled hole may be. Higher fills the gaps within a crowd."""
    halo: float = switch(0.2, off=0.0)
    """Share of an object's contrast under which its rim is blur. Higher thins objects."""
    captions: bool = True
    """Leave out lettering that stays put while the scene moves. Nothing behind it is found."""

    # Learning.
    learning_rate: float = switch(0.2, off=0.0)
    """The most of the residual that a step learns. Higher follows clouds, and learns camouflage."""
    update_interval: float = 0.19
    """Seconds between steps. Shorter adapts sooner, and is slower."""
    noise_memory: float = 6.0
    """Seconds over which noise is learned. Shorter gets used to gusts, and to passers-by."""
    light_change: float = switch(4.0, off=math.inf)
    """Misfit, in usual variances, at which new light is learned at once. Lower may learn people."""


@dataclass(frozen=True, slots=True)
class ObjectParams:
    """How blobs are followed from frame to frame. A *size* is an object's own width or height."""

    max_gap: float = 1.0
    """Seconds that an object may go unseen. Longer bridges wider posts, and may swap passers-by."""
    max_merged: float = 3.0
    """Seconds for which two objects may share a blob. Longer keeps the pieces of one apart."""
    reach: float = 0.5
    """Sizes that a blob may lie from its predicted box. Higher follows jumps, and takes others."""
    max_cost: float = 2.5
    """Sizes out of place, with changes of size and colour, past which a blob is something else."""
    inside: float = 0.6
    """Share of a box within another that makes it a part of that. Lower joins neighbours."""
    crack: int = 3
    """Pixels above and below a blob within which another belongs to it. Higher joins a queue."""
    memory: float = 0.3
    """Seconds over which speed, size and colour are averaged. Shorter follows turns, and noise."""
    colour_step: float = 0.15
    """Change of colour, as a share of white, that costs as much as being a size out of place."""
