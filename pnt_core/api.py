"""The commands as Python functions. Keyword arguments are config keys, and override the config file."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pnt_core.base.errors import InputError, located
from pnt_core.config import DEFAULT_ADVISER, Config
from pnt_core.files.configs import load_config
from pnt_core.files.networks import build_model, build_paths, is_object
from pnt_core.files.pathsets import write_paths
from pnt_core.files.results import outcomes_from_data
from pnt_core.live.diagnosis import diagnose_round, read_round
from pnt_core.live.journal import is_journal, replay
from pnt_core.live.locate import locate_once
from pnt_core.live.probing import live_section
from pnt_core.live.watch import keep_watching
from pnt_core.live.watcher import Alert
from pnt_core.loop.gauges import Gauge, measure_unsimulated, metric_names
from pnt_core.loop.result import Result
from pnt_core.network.observation import Observation
from pnt_core.network.paths import PathSet
from pnt_core.plugins.registry import registry
from pnt_core.simulation.simulation import Case, Simulation, is_dynamic
from pnt_core.traces.later import Round
from pnt_core.traces.naming import Naming, paths_from_traces
from pnt_core.traces.sources import load_traces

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
        gauges = [
            Gauge(name)
            for name in metric_names(is_dynamic(strategy, chosen), chosen.metrics, chosen.parallel)
        ]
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
    chosen = _configure(config, {**settings, "aliases": aliases, "one_network": one_network or None})
    files = _file_names(results)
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
            measured = read_round(model, files, Naming.of(chosen.aliases, chosen.one_network), source)
    with located(chosen.origin):
        result = diagnose_round(
            model, measured, chosen.strategy or DEFAULT_ADVISER, chosen.options, chosen.seed
        )
        return measure_unsimulated(result, chosen.metrics)


def locate(
    config: File | None = None,
    *,
    journal: File | None = None,
    on_start: Callable[[Path | None], None] | None = None,
    on_result: Callable[[Observation], None] | None = None,
    **settings: Any,
) -> Result:
    """Probe a real network once, as `pnt locate` does.

    `on_start` gets the journal's file before the first probe, and `on_result` each result as it comes.
    The default journal lies beside the config file. With neither, none is kept.

    >>> rehearsal = {"prober": "simulated", "options": {"fail": ["c"]}}
    >>> locate(paths={"m1": "a > b", "m2": "a > c"}, live=rehearsal).failed
    ['c']
    """
    chosen = _configure(config, settings)
    file = _journal_file(config, chosen, journal, "locate")
    return locate_once(chosen, _live_paths(chosen, settings), file, on_start, on_result)


def watch(
    config: File | None = None,
    *,
    journal: File | None = None,
    on_start: Callable[[Path | None], None] | None = None,
    **settings: Any,
) -> Generator[Alert, None, None]:
    """Keep probing a real network, as `pnt watch` does, and yield each change.

    It probes only while you iterate, and ends after `steps` or when you close it.

    >>> rehearsal = {"prober": "simulated", "options": {"fail": ["c"]}}
    >>> alert = next(watch(paths={"m1": "a > b", "m2": "a > c"}, live=rehearsal))
    >>> alert.event, alert.elements
    ('failed', ('c',))
    """
    chosen = _configure(config, settings)
    file = _journal_file(config, chosen, journal, "watch")
    return keep_watching(chosen, _live_paths(chosen, settings), file, on_start)


def load_paths(
    config: File | None = None,
    *,
    traces: File | Sequence[File] = (),
    source: str | None = None,
    **settings: Any,
) -> PathSet:
    """A path set, as `pnt paths` builds it: read from a file, generated from a topology, or made of `traces`.

    >>> len(load_paths(topology="topozoo/Bics", monitors=10))
    45
    """
    chosen = _configure(config, settings)
    given = {key for key, value in settings.items() if value is not None and value is not False}
    if files := _file_names(traces):
        if rivals := given & {"topology", "paths", "monitors", "routing"}:
            raise InputError(f"traces bring their own network, so {min(rivals)!r} cannot be given with them")
        return paths_from_traces(load_traces(files, source), Naming.of(chosen.aliases, chosen.one_network))
    if source or given & {"aliases", "one_network"}:
        raise InputError("--source, --aliases and --one-network apply to traces, and no trace file is given")
    return _paths(chosen, settings)


def save_paths(paths: PathSet, file: File, overwrite: bool = False) -> None:
    """Save `paths` as CSV or, with the whole graph, as JSON."""
    write_paths(paths, Path(file), overwrite)


def _file_names(files: File | Iterable[File]) -> list[str]:
    return [str(files)] if isinstance(files, str | Path) else [str(file) for file in files]


def _journal_file(file: File | None, config: Config, journal: File | None, command: str) -> Path | None:
    if named := journal or (config.live.journal if config.live else None):
        return Path(named)
    return None if file is None else Path(file).with_suffix(f".{command}.jsonl")


def _live_paths(config: Config, settings: Mapping[str, Any]) -> PathSet:
    with located(config.origin):
        live_section(config)
        if not (config.paths or config.topology or _objects(settings)):
            raise InputError("live probing needs 'paths' or 'topology'")
    return _paths(config, settings)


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
