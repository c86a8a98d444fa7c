"""The file that maps interface addresses to routers."""

import pathlib

from pnt_core.base.document import Document
from pnt_core.base.errors import InputError, located
from pnt_core.files.structured import is_structured, parse_structured
from pnt_core.files.table import read_table
from pnt_core.network.topology import clean_name
from pnt_core.network.trace import canonical_host, parse_address


def read_aliases(file: str | pathlib.Path) -> dict[str, str]:
    """A table with the columns `address,router`, or a mapping from addresses to routers or back."""
    document = Document.read(file)
    aliases: dict[str, str] = {}
    with located(file):
        for place, address, router in _alias_entries(document):
            host, at, source = clean_name(address).partition("@")
            key = canonical_host(host.partition("/")[0]) + at + source
            if not host or router is None or not clean_name(router):
                raise InputError(f"{place}: an alias needs both an address and a router")
            if aliases.setdefault(key, clean_name(router)) != clean_name(router):
                raise InputError(f"{place}: {key} belongs to both {aliases[key]!r} and {router!r}")
    return aliases


def _alias_entries(document: Document) -> list[tuple[str, object, object]]:
    if not is_structured(document):
        columns = {
            "address": ("address", "ip", "ip address", "interface"),
            "router": ("router", "node", "name"),
        }
        return [
            (f"line {line}", row["address"], row["router"])
            for line, row in read_table(document.text, columns)
        ]
    data = parse_structured(document)
    if not isinstance(data, dict):
        raise InputError(
            "expected a mapping from addresses to routers, or from routers to lists of addresses"
        )
    entries: list[tuple[str, object, object]] = []
    for key, value in data.items():
        if isinstance(value, dict):
            raise InputError(f"{key}: expected a router's name or a list of addresses")
        if isinstance(value, str) and parse_address(value) and not parse_address(key.partition("@")[0]):
            value = [value]
        entries += [(key, one, key) for one in value] if isinstance(value, list) else [(key, key, value)]
    return entries
