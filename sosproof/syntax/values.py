"""Giving the `let`s of numbers other values."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar, cast

from sosproof.errors import InputError
from sosproof.syntax import build
from sosproof.syntax import tree as s

_Item = TypeVar("_Item", bound=s.Item)


def with_values(items: Iterable[_Item], values: Mapping[str, int]) -> list[_Item | s.Let]:
    """Set each `let` of these names, in lemmas too. A name that has none gets one, at the top."""
    missing = dict(values)

    def changed(item: s.Item) -> s.Item:
        if isinstance(item, s.Lemma):
            return item._replace(items=tuple(map(changed, item.items)))
        if isinstance(item, s.Let) and item.at.text in values:
            if item.indices:
                raise item.at.error(
                    f"'{item.at.text}' has indices, so it cannot be set to a number"
                )
            missing.pop(item.at.text, None)
            return item._replace(body=build.number(values[item.at.text]))
        return item

    kept = [cast(_Item, changed(item)) for item in items]
    return [*(s.Let(build.token(k), (), build.number(v)) for k, v in missing.items()), *kept]


def require_used(names: Iterable[str], text: str) -> None:
    """A name that the text never uses is a slip, which would give the same answer each time."""
    words = set(re.findall(r"[^\W\d]\w*", re.sub("#.*", "", text)))
    for name in names:
        if name not in words:
            raise InputError(f"'{name}' is to be set, but the statement has no such name")
