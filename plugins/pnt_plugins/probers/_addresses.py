"""How live probers turn a path's ends into words that are safe to pass on."""

import re
from collections.abc import Mapping
from contextlib import suppress

from pydantic import Field

from pnt_core import InputError, Model, Path, Prober

# No shell gives these characters a meaning, and nothing that starts with one is an option.
_SAFE_WORD = re.compile(r"[A-Za-z0-9_:][A-Za-z0-9_.:@%/-]*")
_PLACEHOLDER = re.compile(r"(?<![%$])\{([A-Za-z_]+)\}")


class AddressedProber(Prober):
    class Options(Prober.Options):
        addresses: dict[str, str] = Field(default_factory=dict)
        """Each monitor's address, for `{target}` and `{source_address}`. The default is its name."""
        sources: dict[str, str] = Field(default_factory=dict)
        """What `{source}` stands for: a monitor's ssh host, namespace or pod. The default is its name."""

    options: Options

    def setup(self) -> None:
        self._absent = _absent_monitors(self.model, self.options.addresses)
        self._addresses = self.by_monitor(self.options.addresses, "addresses")
        self._sources = self.by_monitor(self.options.sources, "sources")

    def by_monitor(self, table: Mapping[str, str], option: str) -> dict[str, str]:
        """`by_node`, without the monitors that are on no path."""
        return by_node(self.model, {name: table[name] for name in table if name not in self._absent}, option)

    def address(self, monitor: str) -> str:
        return self._addresses.get(monitor, monitor)

    def fill(self, template: str, path: Path, **more: str) -> str:
        """`template` with its placeholders replaced, or an InputError if a value could be more than a name."""
        values = {
            "source": self._sources.get(path.source, path.source),
            "source_address": self.address(path.source),
            "target": self.address(path.target),
            "path": path.id,
            **more,
        }

        def value(match: re.Match[str]) -> str:
            if match[1] not in values:
                raise InputError(f"unknown placeholder {match[0]}; choose from {', '.join(values)}")
            if not _SAFE_WORD.fullmatch(word := values[match[1]]):
                remedy = {"source": "list it under 'sources'", "path": "rename the path"}
                raise InputError(
                    f"{word!r} cannot stand for {match[0]}: only letters, digits and _.:@%/- are passed on, and "
                    f"no leading '-'. To give it a plain name, {remedy.get(match[1], 'list it under addresses')}."
                )
            return word

        return _PLACEHOLDER.sub(value, template)


def _absent_monitors(model: Model, addresses: Mapping[str, str]) -> set[str]:
    """Those that were down at discovery. While a path's end lacks an address, such a name is likelier a typo."""
    nodes = {}
    for name in addresses:
        with suppress(InputError):
            nodes[name] = model.paths.topology.node(name)
    return addresses.keys() - nodes.keys() if set(model.paths.monitors) <= set(nodes.values()) else set()


def by_node(model: Model, table: Mapping[str, str], option: str) -> dict[str, str]:
    try:
        return {model.paths.topology.node(name): value.strip() for name, value in table.items()}
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
