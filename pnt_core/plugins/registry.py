"""Loads the plugins that are asked for, and no others.

pluggy's own loader imports every entry point, stops at the first broken one and hides name clashes,
so entry points are listed apart and handed to pluggy one at a time.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from pnt_core.base.document import Document
from pnt_core.base.errors import InputError, PluginError, PntError, guarded, unknown_name, warn
from pnt_core.plugins import hooks
from pnt_core.plugins.digests import Code, own_digest
from pnt_core.plugins.sources import KINDS, LOCAL, OWN_PACKAGE, Source, choose, installed_sources


class _Provider:
    """Makes a bare class or function into a pluggy plugin."""

    def __init__(self, kind: str, target: Any) -> None:
        self.target = target
        call = (lambda event: target(event)) if kind == "observer" else (lambda: target)
        setattr(self, KINDS[kind].hook, hooks.hookimpl(call))


class Registry:
    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("pnt")
        self._manager.add_hookspecs(hooks)
        self._local: dict[tuple[str, str], Source] = {}
        self._homes: dict[tuple[str, str], str] = {}
        """The module in `files` that each local plugin comes from, if it does."""
        self._plugins: dict[Source, object] = {}
        self.files: dict[str, tuple[str, str]] = {}
        """The file name and source text of each local module, for other processes to load."""
        self.objects: dict[tuple[str, str], object] = {}
        """What was registered from Python, likewise."""

    def sources(self, kind: str | None = None) -> list[Source]:
        every = [*self._installed, *self._local.values()]
        return sorted(
            (source for source in every if kind in (None, source.kind)),
            key=lambda source: (list(KINDS).index(source.kind), source.name, source.package),
        )

    def find(self, kind: str, name: str) -> Source:
        return choose(self.sources(kind), kind, name)

    def offers(self, kind: str, name: str | None) -> bool:
        """Whether `name`, which may also be that of a file, means a plugin. A file comes first."""
        bare = (name or "").casefold().rpartition(":")[2]
        is_known = bool(bare) and any(source.name.casefold() == bare for source in self.sources(kind))
        return is_known and not Path(str(name)).is_file()

    def find_any(self, name: str) -> list[Source]:
        """The plugins of any kind that `name` means."""
        bare = name.casefold().rpartition(":")[2]
        if kinds := dict.fromkeys(source.kind for source in self.sources() if source.name.casefold() == bare):
            return [self.find(kind, name) for kind in kinds]
        raise unknown_name("plugin", name, (source.name for source in self.sources()))

    def load(self, kind: str, name: str) -> Any:
        return self.load_source(self.find(kind, name))

    def load_observers(self, names: Iterable[str]) -> None:
        for name in names:
            self.load("observer", name)

    def load_source(self, source: Source) -> Any:
        """The plugin's class, or an observer's function. Raises PluginError if it is broken."""
        kind = KINDS[source.kind]
        with guarded(f"the {source} cannot be loaded: it"):
            if source not in self._plugins:
                self._plugins[source] = self._admit(source)
            plugin = self._plugins[source]
            others = [other for other in self._manager.get_plugins() if other is not plugin]
            hook = self._manager.subset_hook_caller(kind.hook, others)
            if not hook.get_hookimpls():
                raise PluginError(f"the {source} has no function {kind.hook} marked with @hookimpl")
            if kind.base is None:
                return getattr(plugin, "target", hook.get_hookimpls()[0].function)
            provided = next(iter(hook()), None)
        if not (isinstance(provided, type) and issubclass(provided, kind.base)):
            raise PluginError(f"the {source} gives {provided!r}, not a subclass of {kind.base.__name__}")
        if inspect.isabstract(provided):
            missing = ", ".join(sorted(provided.__abstractmethods__))  # type: ignore[attr-defined]
            raise PluginError(f"the {source} does not implement {missing}")
        return provided

    def add_object(self, name: str, target: object) -> None:
        kinds = (kind for kind, spec in KINDS.items() if spec.base and _extends(target, spec.base))
        kind = next(kinds, "observer")
        if kind == "observer" and not (inspect.isroutine(target)):
            bases = ", ".join(spec.base.__name__ for spec in KINDS.values() if spec.base)
            raise InputError(f"{target!r} is no function, and no subclass of any of these: {bases}")
        self._add_local(Source(kind, name, LOCAL, "", lambda: target))
        self.objects[kind, name] = target

    def add_file(self, file: Path) -> list[Source]:
        """Run a .py file, and return its plugins. What its hooks provide has the file's stem as its name."""
        document = Document.read(file)
        with guarded(f"{file} cannot be read: it"):
            text = decode_source(document.data)
        self.add_module(file.stem, str(file.resolve()), text)
        return [self._local[key] for key, stem in self._homes.items() if stem == file.stem]

    def add_module(self, name: str, file: str, text: str) -> None:
        if self.files.get(name) == (file, text):
            return
        module = ModuleType(f"pnt_local_{name}")
        module.__file__ = file
        sys.modules[module.__name__] = module  # dataclasses and pydantic look a class's module up
        before = dict(self._local)
        with guarded(f"{file} cannot be loaded: it"):
            exec(compile(text, file, "exec"), module.__dict__)
        for kind, spec in KINDS.items():
            if hasattr(module, spec.hook):
                self._add_local(Source(kind, name, LOCAL, _digest(text), lambda: module))
        added = [key for key, source in self._local.items() if before.get(key) is not source]
        if not added:
            names = ", ".join(spec.hook for spec in KINDS.values())
            raise PluginError(
                f"{file} implements no hook. Put @pnt_core.register(NAME) on a class, "
                f"or mark one of these with @hookimpl: {names}"
            )
        for key in added:
            self._homes[key] = name
            self.objects.pop(key, None)  # another process gets it by running the file
        self.files[name] = (file, text)

    def describe(self, kind: str, name: str) -> dict[str, str]:
        """What identifies the code behind a result. The digest tells edits under one version apart."""
        source = self.find(kind, name)
        digest = own_digest() if source.package == OWN_PACKAGE else self._code_of(source).digest
        return {"package": source.package, "version": source.version, "digest": digest}

    def _code_of(self, source: Source) -> Code:
        provided = self.load_source(source)
        code = Code(None if source.package == LOCAL else source.package)
        if stem := self._homes.get((source.kind, source.name)):
            code.add_text(self.files[stem][1].encode())
            return code
        if source.package == LOCAL:
            code.add_object(provided)
        elif isinstance(entry := source.fetch(), ModuleType):
            code.add_package(entry.__name__)
        if provided.__module__ != "__main__":
            code.add_package(provided.__module__)
        return code

    @property
    def has_observers(self) -> bool:
        return bool(self._manager.hook.pnt_observe.get_hookimpls())

    def announce(self, event: hooks.Event) -> None:
        """Tell the observers. One that raises is reported, and stops neither the run nor the others."""
        observers = [one.plugin for one in reversed(self._manager.hook.pnt_observe.get_hookimpls())]
        names = {id(plugin): source.name for source, plugin in self._plugins.items()}
        for observer in observers:
            others = [other for other in observers if other is not observer]
            try:
                with guarded(f"the observer {names.get(id(observer))!r}"):
                    self._manager.subset_hook_caller("pnt_observe", others)(event=event)
            except PntError as error:
                warn(str(error))

    @cached_property
    def _installed(self) -> list[Source]:
        return installed_sources()

    def _add_local(self, source: Source) -> None:
        for other in self._installed:
            if (other.kind, other.name.casefold()) == (source.kind, source.name.casefold()):
                raise PluginError(f"the name of the {other} is taken; give yours another")
        # Registering a name again replaces it, as running a notebook's cell again should.
        self._homes.pop((source.kind, source.name), None)
        replaced = self._local.pop((source.kind, source.name), None)
        if replaced in self._plugins and self._manager.is_registered(old := self._plugins.pop(replaced)):
            self._manager.unregister(old)
        self.load_source(source)
        self._local[source.kind, source.name] = source

    def _admit(self, source: Source) -> object:
        target = source.fetch()
        is_module = isinstance(target, ModuleType)
        home = target if is_module else inspect.getmodule(target)
        if (needed := getattr(home, "PNT_API", hooks.PNT_API)) > hooks.PNT_API:
            raise PluginError(
                f"the {source} needs plugin API {needed}, and this pnt offers {hooks.PNT_API}. Upgrade pnt."
            )
        plugin = target if is_module else _Provider(source.kind, target)
        if not self._manager.is_registered(plugin):
            try:
                self._manager.register(plugin, name=str(id(plugin)))
                self._manager.check_pending()
            except pluggy.PluginValidationError as error:
                if self._manager.is_registered(plugin):
                    self._manager.unregister(plugin)
                reason = str(error).replace(f"Plugin '{id(plugin)}'", "it").splitlines()
                raise PluginError(f"the {source} does not fit pnt's hooks: {' '.join(reason)}") from error
        return plugin


def _extends(target: object, base: type) -> bool:
    return isinstance(target, type) and issubclass(target, base)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


registry = Registry()

_Target = TypeVar("_Target", bound=Callable[..., Any])


def register(name: str) -> Callable[[_Target], _Target]:
    """A decorator that offers a plugin class, or an observer function, under `name` with no packaging.

    >>> from pnt_core import Metric
    >>> @register("open_paths")
    ... class OpenPaths(Metric):
    ...     def measure(self, run):
    ...         return len(run.evidence.open_paths)
    """
    if not isinstance(name, str):
        raise InputError('register needs a name, as in @register("mine")')

    def decorate(target: _Target) -> _Target:
        registry.add_object(name, target)
        return target

    return decorate
