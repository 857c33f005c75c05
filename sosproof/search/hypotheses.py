"""Which hypotheses bear on a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_Variable = TypeVar("_Variable")


def components(
    items: Iterable[_Item], variables: Callable[[_Item], Iterable[_Variable]]
) -> list[tuple[set[_Variable], list[_Item]]]:
    """The connected components of items that share a variable, each with its variables."""
    groups: list[tuple[set[_Variable], list[_Item]]] = []
    for item in items:
        used = set(variables(item))
        linked = [group for group in groups if group[0] & used]
        groups = [group for group in groups if not group[0] & used]
        members = [member for _, others in linked for member in others]
        groups.append((used.union(*(shared for shared, _ in linked)), [*members, item]))
    return groups


def linked_to(
    wanted: set[_Variable], items: Sequence[_Item], variables: Callable[[_Item], set[_Variable]]
) -> list[_Item]:
    """The items, in order, that a chain of shared variables links to the `wanted` ones."""
    reached = wanted.union(*(used for used, _ in components(items, variables) if used & wanted))
    return [item for item in items if variables(item) & reached]
