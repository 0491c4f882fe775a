"""From plain data to a checked Scenario, or to messages that name each field and its remedy."""

import copy
import difflib
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from engine.model.consistency import problems_between_fields
from engine.model.errors import InputError, InputProblem, Location
from engine.model.scenario import FORMAT, Scenario, with_format

_DEEPEST = 24


def scenario_from_dict(data: Mapping[str, Any]) -> Scenario:
    """Check data laid out like a scenario file. Raises InputError listing every problem found."""
    check_format(data)
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        raise InputError(*_field_problems(error)) from None
    problems = list(dict.fromkeys(problems_between_fields(scenario)))
    if problems:
        raise InputError(*problems)
    return scenario.model_copy(update={"format": with_format(scenario.model_dump(exclude_defaults=True))["format"]})


def with_value(data: Mapping[str, Any], location: Location, value: Any) -> dict[str, Any]:
    """A copy of plain scenario data with one value replaced. None removes the key."""

    def replaced(holder: Any, path: Location) -> Any:
        key, holder = path[0], copy.copy(holder)
        if len(path) > 1:
            holder[key] = replaced(holder[key] if isinstance(key, int) else holder.get(key, {}), path[1:])
        elif value is not None:
            holder[key] = value
        elif isinstance(key, int) or key in holder:
            del holder[key]
        return holder

    return dict(replaced(data, location))


def with_product_values(data: Mapping[str, Any], values: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """`with_value` for every product: each key has one value a product."""
    for key, each in values.items():
        for index, value in enumerate(each):
            data = with_value(data, ("products", index, key), value)
    return dict(data)


def value_at(data: Any, location: Location) -> Any:
    """The value in plain scenario data, or None where there is none."""
    try:
        for key in location:
            data = data[key]
    except (KeyError, IndexError, TypeError):
        return None
    return data


def check_format(data: Mapping[str, Any]) -> None:
    level: list[Any] = [data]
    for _ in range(_DEEPEST):
        holders = (each.values() if isinstance(each, Mapping) else each for each in level)
        level = [part for parts in holders for part in parts if isinstance(part, dict | list | tuple)]
    if level:
        raise InputError(f"The scenario is nested more than {_DEEPEST} deep, which no scenario needs. Flatten it.")
    version = data.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(InputProblem(("format",), f"{version!r} is not a format version. Write format = {FORMAT}."))
    if version > FORMAT:
        message = f"the file has format {version} and this Crossfade reads up to {FORMAT}. Install a newer one."
        raise InputError(InputProblem(("format",), message))


def layout_problems(data: Mapping[str, Any]) -> list[InputProblem]:
    """The problems that no form can show or mend: unknown keys and misplaced tables."""
    try:
        Scenario.model_validate(data)
    except ValidationError as error:
        mendable = ("value_error", "missing", "literal_error")
        kinds = (detail["type"] for detail in error.errors())
        return [each for each, kind in zip(_field_problems(error), kinds, strict=True) if kind not in mendable]
    return []


def _field_problems(error: ValidationError) -> Iterator[InputProblem]:
    for detail in error.errors():
        location, context = tuple(detail["loc"]), detail.get("ctx", {})
        match detail["type"]:
            case "value_error":
                message = str(context["error"])
            case "missing":
                message = "is missing. Enter a value."
            case "extra_forbidden":
                known = _keys_beside(location)
                nearest = difflib.get_close_matches(str(location[-1]).lower(), known, n=1, cutoff=0.5)
                remedy = f"Did you mean {nearest[0]}?" if nearest else f"The keys here are {', '.join(known)}."
                message = f"is not a known key. {remedy}"
            case "literal_error":
                message = f"must be {context['expected']}, not {detail['input']!r}."
            case "tuple_type":
                tables = _model_at(location) is not None
                message = "must be a list. " + (
                    f"Head each entry with [[{location[-1]}]]." if tables else "Write it like [499, 699]."
                )
            case "model_type":
                inline = f"Write it like {{ {' = …, '.join(_keys_beside((*location, ''))[:2])} = … }}."
                heading = f"Write them under a [{location[0]}] heading."
                message = f"must be a table of keys. {inline if len(location) > 2 else heading}"
            case _:
                message = f"{detail['msg']}."
        yield InputProblem(location, message)


def _model_at(location: Location) -> type[BaseModel] | None:
    model: type[BaseModel] | None = Scenario
    for key in location:
        if model and isinstance(key, str):
            annotation = model.model_fields[key].annotation
            kinds = (annotation, *typing.get_args(annotation))
            model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
    return model


def _keys_beside(location: Location) -> list[str]:
    model = _model_at(location[:-1])
    return list(model.model_fields) if model else []
