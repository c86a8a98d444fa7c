"""The delay of a route that a watch learns later, between monitors whose clocks are minutes apart."""

from contextlib import closing

import pytest

import pnt_core as pnt
from pnt_core.files.settings import configured
from pnt_core.live.discovery.usual_delays import usual_delays_of
from pnt_core.live.dispatch import Dispatcher
from tests.scenarios.test_scenarios import paths_of, settings_of

pytestmark = pytest.mark.filterwarnings("ignore::pnt_core.PntWarning")


def learnt_delay(new, is_lost=lambda path: False):
    paths = paths_of({})
    model = pnt.Model(paths)
    known = {name: delay for name, delay in paths.delays.items() if name != new.id}
    with configured(None, settings_of({})) as given, closing(Dispatcher(given.config, model)) as dispatcher:
        send = dispatcher.prober.send
        dispatcher.prober.send = lambda batch: (
            pnt.Delivery((batch.packets,)) if is_lost(model.flows[batch.ends[0]]) else send(batch)
        )
        delays = usual_delays_of(dispatcher, paths, known)
    assert known.items() <= delays.items()
    return delays.get(new.id)


def test_each_path_gets_the_delay_that_discovery_found():
    paths = paths_of({})
    assert [learnt_delay(path) for path in paths] == pytest.approx(
        [paths.delays[path.id] for path in paths], abs=1
    )


def test_with_no_known_path_to_compare_the_clocks_it_gets_none():
    new = paths_of({})[0]
    assert learnt_delay(new, lambda path: path != new and new.target in (path.source, path.target)) is None
