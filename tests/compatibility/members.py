"""What programs can depend on below the top-level names: members of classes, and the keys of what pnt gives out."""

import dataclasses
import inspect
import json
import re
from contextlib import closing
from enum import Enum
from urllib.request import ProxyHandler, build_opener

from pydantic import BaseModel

import pnt_core
from tests.support import free_port

# Their keys are the names of elements, paths or monitors.
NAMED_BY_USERS = {"seen_working", "monitors", "detours", "loss", "routes", "tested", "event_counts"}


def class_members():
    classes = (getattr(pnt_core, name) for name in pnt_core.__all__)
    return {name for cls in filter(inspect.isclass, classes) for name in _members(cls)}


def _members(cls):
    if issubclass(cls, Enum):
        yield from (f"{cls.__name__}.{member.name} = {member.value}" for member in cls)
        return
    if issubclass(cls, BaseModel):
        yield from (f"{cls.__name__}.{field}" for field in cls.model_fields)
        return
    if dataclasses.is_dataclass(cls):
        yield from (f"{cls.__name__}.{field.name}" for field in dataclasses.fields(cls))
    for base in (base for base in cls.__mro__ if base.__module__.startswith("pnt_core")):
        for name in vars(base):
            if name == "__init__" or not name.startswith("_"):
                yield from _member(cls, name)
        if inspect.isfunction(init := vars(base).get("__init__")) and not dataclasses.is_dataclass(base):
            attributes = re.findall(r"\bself\.([a-z]\w*)(?=[^\n(]* = )", inspect.getsource(init))
            yield from (f"{cls.__name__}.{name}" for name in attributes)


def _member(cls, name):
    """With the place of each argument, since a caller may give them in order."""
    member, title = getattr(cls, name), f"{cls.__name__}.{name}"
    yield title
    if inspect.isfunction(member) or inspect.ismethod(member):
        for place, argument in enumerate(inspect.signature(member).parameters.values()):
            where = "" if argument.kind is argument.KEYWORD_ONLY else f"{place}: "
            yield f"{title}({where}{argument.name})"


def given_out():
    """The keys of a verdict, an event and /state.json, and the metrics with their labels, during an outage."""
    port, paths = free_port(), {"m1": "a > b", "m2": "a > c"}
    live = {"prober": "simulated", "options": {"fail": ["c"]}}
    names = set(_keys("verdict", pnt_core.locate(paths=paths, live=live).to_dict()))
    with closing(pnt_core.watch(paths=paths, steps=100, live=live | {"listen": str(port)})) as alerts:
        names.update(_keys("event", next(alerts).to_dict()))
        names.update(_keys("state", json.loads(get(port, "state.json"))))
        return names | set(_metrics(get(port, "metrics")))


def get(port, page):
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/{page}", timeout=30) as answer:
        return answer.read().decode()


def _keys(place, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{place}.{key}"
            if key not in NAMED_BY_USERS:
                yield from _keys(f"{place}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(f"{place}[]", inner)


def _metrics(text):
    yield from (f"metric {name} {kind}" for name, kind in re.findall(r"# TYPE (\w+) (\w+)", text))
    for name, label, value in re.findall(r'^(\w+)\{(\w+)="(.*)"\}', text, re.MULTILINE):
        yield f"metric {name} {label}" + ("" if label in ("element", "monitor") else f"={value}")
