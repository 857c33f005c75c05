"""What the text of a statement cannot say of the SymPy objects behind it."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sosproof.symbolic.names import namesakes
from sosproof.symbolic.ranges import Shape, two_ways


@dataclass(frozen=True)
class Origins:
    """Each table goes by the names in the text. It lets several readings agree with each other."""

    owners: Mapping[str, Any] = field(default_factory=dict)  # the symbol behind each name
    shapes: Mapping[str, Shape] = field(default_factory=dict)  # with the numbers they count from
    indices: Mapping[str, Any] = field(default_factory=dict)  # the free ones

    def without(self, names: Container[str]) -> Origins:
        return replace(
            self,
            owners={name: symbol for name, symbol in self.owners.items() if name not in names},
            shapes={name: shape for name, shape in self.shapes.items() if name not in names},
        )

    def joined(self, other: Origins) -> Origins:
        for name, symbol in other.owners.items():
            if self.owners.get(name, symbol) != symbol:
                raise namesakes(name, self.owners[name], symbol)
        for name, index in other.indices.items():
            ours = self.indices.get(name, index)
            if ours != index and not ours.name == index.name == name:  # one of them was renamed
                raise namesakes(name, ours, index)
        for name, shape in other.shapes.items():
            if self.shapes.get(name, shape) != shape:
                raise two_ways(name, self.shapes[name], shape)
        return Origins(
            {**self.owners, **other.owners},
            {**self.shapes, **other.shapes},
            {**self.indices, **other.indices},
        )
