"""pydantic's complaints, reworded to name the key, the cause and the nearest valid keys."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from pnt_core.base.errors import InputError, unknown_name

_Schema = TypeVar("_Schema", bound=BaseModel)


def validated(schema: type[_Schema], data: object, noun: str = "key") -> _Schema:
    """`data` as a `schema`, or an InputError about its first fault."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        faults = error.errors()
        # A misspelt key also shows up as a missing one, and the misspelling is the better news.
        fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
        # Union members appear in a location under names such as "list[str]".
        place = [part for part in fault["loc"] if "[" not in str(part) and part != "constrained-int"]
        if fault["type"] == "extra_forbidden":
            within = f"in {_dotted(place[:-1])}: " if place[:-1] else ""
            keys = _schema_at(schema, place[:-1]).model_fields
            raise InputError(f"{within}{unknown_name(noun, str(place[-1]), keys)}") from None
        if fault["type"] == "missing":
            raise InputError(f"the {noun} {_dotted(place)!r} is missing") from None
        if fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        else:
            given = "an empty value" if fault["input"] is None else f"{fault['input']!r:.80}"
            cause = f"{fault['msg'].replace('Input should', 'should')}, not {given}"
        raise InputError(f"{_dotted(place)}: {cause}" if place else cause) from None


def _dotted(place: Sequence[int | str]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def _schema_at(schema: type[BaseModel], place: Sequence[int | str]) -> type[BaseModel]:
    for part in place:
        if isinstance(part, str) and part in schema.model_fields:
            schema = next(_schemas_in(schema.model_fields[part].annotation), schema)
    return schema


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _schemas_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
