"""What a plan does to a pipe between two districts."""

from __future__ import annotations

from dataclasses import dataclass

from .works import Intervention, Works


@dataclass
class Boundary(Intervention):
    """The districts are those of the pipe's first node and of its last."""

    from_dma: int | None = None
    to_dma: int | None = None


class Close(Boundary):
    word = "valve"

    def carry_out(self, works: Works) -> None:
        works.change(self.pipe, status="closed")


class Meter(Boundary):
    word = "meter"

    def carry_out(self, works: Works) -> None:
        pass
