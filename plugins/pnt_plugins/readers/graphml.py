"""GraphML, read by the local names of its tags so that a missing namespace does no harm."""

import io
import re
from xml.etree.ElementTree import Element

from pnt_core import Document, GraphTopology, InputError, Reader, Topology, hookimpl


class GraphMl(Reader):
    """GraphML topologies, as the Topology Zoo, networkx, Gephi and yEd write them."""

    provides = "topology"

    def recognises(self, document: Document) -> bool:
        text = document.loose_text
        return text.lstrip().startswith("<") and re.search(r"<(\w+:|!DOCTYPE )?graphml\b", text) is not None

    def read(self, document: Document) -> Topology:
        root = _parse(document.text)
        if len(graphs := root.findall("graph")) != 1:
            raise InputError(f"expected one graph, and found {len(graphs)}")
        if root.find(".//hyperedge") is not None:
            raise InputError("hyperedges are not links, and cannot be read")
        keys = {key.get("id", ""): key for key in root.iter("key")}
        names = {name: key.get("attr.name", name) for name, key in keys.items()}
        defaults = {
            tag: {
                names[name]: default
                for name, key in keys.items()
                if key.get("for", "all") in (tag, "all") and (default := key.findtext("default"))
            }
            for tag in ("node", "edge")
        }

        def attributes(element: Element) -> dict[str, str]:
            found = dict(defaults[element.tag])
            for data in element.findall("data"):
                name = data.get("key", "")
                found[names.get(name, name)] = data.text or ""
                if not len(data):
                    continue
                if label := data.findtext(".//NodeLabel"):
                    found["label"] = label
                if (geometry := data.find(".//Geometry")) is not None:
                    found |= {axis: geometry.get(axis, "") for axis in "xy"}
            return found

        nodes = [(_required(node, "id"), attributes(node)) for node in root.iter("node")]
        links = [
            (_required(one, "source"), _required(one, "target"), attributes(one)) for one in root.iter("edge")
        ]
        return GraphTopology(nodes, links)


def _required(element: Element, attribute: str) -> str:
    if attribute not in element.attrib:
        raise InputError(f"the {element.tag} with the attributes {element.attrib} has no {attribute}")
    return element.attrib[attribute].strip()


def _parse(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    depth = 0
    body = re.sub(
        r"\A(\s*)<\?xml[^>]*>", r"\1", text
    )  # the text is decoded, so its declaration no longer holds
    try:
        for event, element in iterparse(io.StringIO(body), ("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            if depth > Document.MAX_DEPTH:
                raise InputError(f"the nesting is deeper than the limit of {Document.MAX_DEPTH} levels")
    except DefusedXmlException:
        raise InputError("the file declares XML entities, which are not read") from None
    except ParseError as error:
        raise InputError(f"invalid XML: {error}") from None
    root: Element = element
    return root


@hookimpl
def pnt_reader() -> type[Reader]:
    return GraphMl
