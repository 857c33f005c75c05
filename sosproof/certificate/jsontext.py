"""Strict JSON: with a repeated key, two readers could see two different claims."""

from __future__ import annotations

import json

from sosproof.errors import InputError


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result: dict[str, object] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f'the key "{key:.40}" appears twice in one object')
        result[key] = value
    return result


def loads(text: str, source: str = "") -> object:
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not JSON: {error.msg}", error.lineno, error.colno, source
        ) from None
    except InputError as error:
        raise InputError(error.message, source=source) from None
    except ValueError:
        raise InputError("a JSON number is too long; write it as a string", source=source) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", source=source) from None
