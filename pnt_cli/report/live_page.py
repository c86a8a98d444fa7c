"""The page of a watch. It holds the map, and fetches all that changes from the watch's /state.json."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from pnt_cli.report.layout import layout
from pnt_core import Model


def live_page(model: Model, name: str) -> str:
    topology, monitors = model.paths.topology, set(model.paths.monitors)
    points = layout(topology).round(4).tolist()
    network = {
        "nodes": [
            {"name": node, "x": x, "y": y, "monitor": node in monitors}
            for node, (x, y) in zip(topology.nodes, points, strict=True)
        ],
        "links": [
            {
                "ends": [topology.node_index[end] for end in link],
                "names": [model.step_name(*link), model.step_name(*link[::-1])],
            }
            for link in topology.links
        ],
    }
    pages = Environment(loader=PackageLoader("pnt_cli"), autoescape=True, undefined=StrictUndefined)
    return pages.get_template("watch.html").render(name=name, network=network)
