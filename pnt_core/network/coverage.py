"""Which elements a path set really leaves out."""

from pnt_core.network.devices import SILENT, is_address
from pnt_core.network.discovered import two_way_hops
from pnt_core.network.model import Model


def on_no_path(model: Model) -> list[str]:
    """The unmonitored elements that are real."""
    images = set(mirror_images(model))
    return [name for name in model.names((~model.monitored).nonzero()[0]) if name not in images]


def mirror_images(model: Model) -> list[str]:
    """The reverse directions of traced steps that are no links at all.

    Most routers answer from another address in each direction. The way back over such a step then has other names.
    """
    missed = (~model.monitored).nonzero()[0].tolist()
    mirrored = [element for element in missed if model.monitored[model.opposite(element)]]
    routers = two_way_hops(model.paths) if mirrored else set()

    def is_one_way(hop: str) -> bool:
        return hop.startswith(SILENT) or (is_address(hop) and hop not in routers)

    return model.names(element for element in mirrored if any(map(is_one_way, model.ends_of(element))))
