"""The views that the tracker remembers, and how they lie to each other."""

from dataclasses import dataclass, field

import numpy as np

from tgrasta_cli.arrays import Matrix
from tgrasta_cli.engine.view import View

_CAPACITY = 24
_RECENT = 4


@dataclass(frozen=True, slots=True, eq=False)
class Page:
    number: int
    scene: int
    anchor: Matrix  # The view's unit coordinates to its scene's.
    view: View

    def to(self, other: "Page") -> Matrix:
        """The map from this view's unit coordinates to those of another in its scene."""
        return np.linalg.solve(other.anchor, self.anchor)


@dataclass(slots=True)
class Atlas:
    """Holds a bounded number of views, and forgets the one unused for longest."""

    pages: list[Page] = field(default_factory=list)  # The most recently used comes first.
    opened: int = 0

    @property
    def current(self) -> Page:
        return self.pages[0]

    def best_known(self) -> Page:
        return max(self.pages, key=lambda page: page.view.frames)

    def likeliest_others(self) -> list[Page]:
        """Where to look for a frame that is not in the current view."""
        pages = dict.fromkeys([self.best_known(), *self.pages[:_RECENT]])
        return [page for page in pages if page is not self.current]

    def open(self, view: View, anchor: Matrix, scene: int | None) -> None:
        """Add a view and turn to it. A new scene takes the number of its first view."""
        page = Page(self.opened, self.opened if scene is None else scene, anchor, view)
        self.pages = [page, *self.pages[: _CAPACITY - 1]]
        self.opened += 1

    def turn_to(self, page: Page) -> None:
        self.pages.remove(page)
        self.pages.insert(0, page)
