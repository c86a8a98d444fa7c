"""The commands as Python functions. Keyword arguments are config keys, and override the config file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pnt_core.base.errors import InputError, located
from pnt_core.config import DEFAULT_ADVISER, Config
from pnt_core.files.configs import load_config
from pnt_core.files.networks import build_model, build_paths, is_object
from pnt_core.files.results import outcomes_from_data
from pnt_core.live.diagnosis import diagnose_round, read_round
from pnt_core.live.journal import is_journal, replay
from pnt_core.loop.gauges import Gauge, measure_unsimulated, metric_names
from pnt_core.loop.result import Result
from pnt_core.network.paths import PathSet
from pnt_core.plugins.registry import registry
from pnt_core.simulation.simulation import Case, Simulation, is_dynamic
from pnt_core.traces.later import Round
from pnt_core.traces.naming import Naming

if TYPE_CHECKING:
    from pnt_core.experiments.comparison import Comparison

File = str | Path


def run(config: File | None = None, **settings: Any) -> Result:
    """One simulated run, as `pnt run` makes it.

    `topology` may also be a networkx graph or a Topology, and `paths` a PathSet or a mapping from ids to hops.

    >>> import networkx as nx
    >>> run(topology=nx.petersen_graph(), monitors=6, strategy="face", fail=["4"]).failed
    ['4']
    """
    chosen = _configure(config, settings)
    paths = _paths(chosen, settings)
    strategy = chosen.strategy or ("dpop" if chosen.steps or chosen.dynamics.model_fields_set else "pop")
    failures = next(iter(chosen.failures), None) if isinstance(chosen.failures, list) else chosen.failures
    with located(chosen.origin):
        gauges = [Gauge(name) for name in metric_names(is_dynamic(strategy, chosen), chosen.metrics)]
        simulation = Simulation(
            build_model(chosen, paths), strategy, chosen.options, chosen, Case(chosen.seed, failures)
        )
    finished = simulation.play()
    return simulation.result({gauge.name: gauge.read(finished) for gauge in gauges})


def compare(
    config: File | None = None,
    *,
    out: File,
    only: Sequence[str] = (),
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> "Comparison":
    """A sweep into the folder `out`, as `pnt compare` makes it. An unfinished one there is resumed."""
    from pnt_core.experiments.plan import Plan
    from pnt_core.experiments.sweep import sweep

    chosen = _configure(config, settings)
    paths = _paths(chosen, settings)
    with located(chosen.origin):
        plan = Plan.of(chosen, paths, only)
    return sweep(plan, Path(out), overwrite, workers, scheduler, progress)


def diagnose(
    config: File | None = None,
    *,
    results: File | Sequence[File] | Mapping[str, str],
    round_trip: bool = False,
    source: str | None = None,
    aliases: File | None = None,
    one_network: bool = False,
    **settings: Any,
) -> Result:
    """The verdict from measured `results`, as `pnt diagnose` gives it.

    >>> diagnose(paths={"m1": "a > b", "m2": "a > c"}, results={"m1": "up", "m2": "down"}).failed
    ['c']
    """
    chosen = _configure(config, settings)
    files = [str(results)] if isinstance(results, str | Path) else [str(file) for file in results]
    if not isinstance(results, Mapping) and any(is_journal(Path(file)) for file in files):
        if len(files) > 1:
            raise InputError("a journal holds its own paths and results, so it must be given alone")
        replayed = replay(Path(files[0]), chosen)
        model, measured = replayed.evidence.model, Round(list(replayed.evidence.observations))
    else:
        if not (chosen.paths or chosen.topology or _objects(settings)):
            raise InputError("the results need their paths; give --paths FILE")
        model = build_model(
            chosen, _paths(chosen, settings), round_trip or bool(chosen.live and chosen.live.round_trip)
        )
        if isinstance(results, Mapping):
            measured = Round(outcomes_from_data(results, model))
        else:
            measured = read_round(model, files, Naming.of(aliases, one_network), source)
    with located(chosen.origin):
        result = diagnose_round(
            model, measured, chosen.strategy or DEFAULT_ADVISER, chosen.options, chosen.seed
        )
        return measure_unsimulated(result, chosen.metrics)


def load_paths(config: File | None = None, **settings: Any) -> PathSet:
    """The path set that the settings describe, read from a file or generated from a topology.

    >>> len(load_paths(topology="topozoo/Bics", monitors=10))
    45
    """
    return _paths(_configure(config, settings), settings)


def _objects(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are Python objects where a config has file names."""
    return {key: settings[key] for key in ("topology", "paths") if is_object(settings.get(key))}


def _configure(config: File | None, settings: Mapping[str, Any]) -> Config:
    objects = _objects(settings)
    keys = {key: value for key, value in settings.items() if key not in objects}
    # A networkx graph's nodes may be any objects, and are named by their text.
    for key in ("fail", "monitors"):
        if isinstance(keys.get(key), list | tuple | set):
            keys[key] = [str(node) for node in keys[key]]
    if isinstance(keys.get("priors"), Mapping):
        keys["priors"] = {str(node): prior for node, prior in keys["priors"].items()}
    chosen = load_config(config, **keys)
    with located(chosen.origin):
        registry.load_observers(chosen.observers)
    return chosen


def _paths(config: Config, settings: Mapping[str, Any]) -> PathSet:
    return build_paths(config, **_objects(settings))
