"""TOML tables as dataclasses, with an error that names the key if one does not fit."""

from __future__ import annotations

import tomllib
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from sosproof.errors import InputError
from sosproof.runtime.files import read_text

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")

_KINDS = {str: "a string", bool: "true or false", list: "a list", dict: "a table"}


def read_table(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None


def record(kind: type[Record], table: dict[str, Any], place: str) -> Record:
    types = get_type_hints(kind)
    if unknown := [key for key in table if key not in types]:
        known = ", ".join(key for key in types if key != "id")
        raise InputError(f"{place}: there is no key '{unknown[0]}'; the keys are {known}")
    for field in fields(kind):
        if field.name not in table and field.default is field.default_factory is MISSING:
            raise InputError(f"{place}: the key '{field.name}' is missing")
    return kind(**{key: _value(types[key], item, f"{place}: {key}") for key, item in table.items()})


def _value(kind: Any, value: Any, place: str, key: str | None = None) -> Any:
    """A record that stands under a `key` takes it as its id."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Union:  # X | None, and TOML has no None
        return _value(arguments[0], value, place)
    if origin is Literal:
        if value not in arguments:
            raise InputError(f"{place} must be one of {', '.join(arguments)}, not {value!r}")
        return value
    written: Any = (
        list if origin is tuple else dict if origin is dict or is_dataclass(kind) else kind
    )
    if not isinstance(value, written):
        raise InputError(f"{place} must be {_KINDS[written]}, not {value!r}")
    if origin is tuple:
        return tuple(_value(arguments[0], item, place) for item in value)
    if origin is dict:
        return {k: _value(arguments[1], item, f"{place}.{k}", k) for k, item in value.items()}
    if written is dict:
        return record(kind, value if key is None else {**value, "id": key}, place)
    return value
