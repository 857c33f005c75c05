"""Strict JSON: with a repeated key, two readers could see two different claims."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Collection

from sosproof.errors import InputError


def loads(text: str, source: str = "", keys: Collection[str] | None = None) -> object:
    """With `keys`, only those of the outermost object are read, so the others may repeat."""
    repeats: list[list[str]] = []  # for each object as it ends

    def make(pairs: list[tuple[str, object]]) -> dict[str, object]:
        result = dict(pairs)
        counts = Counter(key for key, _ in pairs) if len(result) < len(pairs) else {}
        repeats.append([key for key in counts if counts[key] > 1])
        return result

    try:
        data = json.loads(text, object_pairs_hook=make)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not JSON: {error.msg}", error.lineno, error.colno, source
        ) from None
    except ValueError:
        raise InputError("a JSON number is too long; write it as a string", source=source) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", source=source) from None
    for repeated in repeats if keys is None else repeats[-1:]:
        for key in repeated:
            if keys is None or key in keys:
                raise InputError(f'the key "{key:.40}" appears twice in one object', source=source)
    return data
