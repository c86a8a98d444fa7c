"""Stored results that every clone checks.

`example.csv` is the example of Arrigoni et al. `metro.csv` is a ring of six routers with two hubs and four hosts.
"""

import pytest

import pnt_core as pnt
from tests.reference.judge import judged, paths_file, stored_cases
from tests.support import failing, names

each_case = pytest.mark.parametrize(
    "case", stored_cases(), ids=lambda case: "-".join([case["network"], *case["failed"], str(case["prior"])])
)


def run(case, strategy, **settings):
    paths = paths_file(case)
    return pnt.run(paths=paths, strategy=strategy, prior=case["prior"], **failing(case["failed"]), **settings)


@each_case
@pytest.mark.parametrize("strategy", ["pop", "face"])
def test_the_order_of_probes(case, strategy):
    assert names(run(case, strategy)) == case[strategy]


@each_case
@pytest.mark.parametrize("strategy", ["pop", "bayes-cover", "all"])
def test_the_posterior_and_the_floor(case, strategy):
    result = run(case, strategy, metrics=["floor"])
    posterior = {one.id: one.probability for one in result.elements if one.probability}
    assert posterior == pytest.approx(case["posterior"], abs=1e-11)
    assert result.metrics["probes"] >= result.metrics["floor"] == case["floor"]
    assert set(result.failed) == {node for node, chance in case["posterior"].items() if chance == 1}


@each_case
def test_enumeration_gives_what_is_stored(case):
    assert judged(case) == case | {"posterior": pytest.approx(case["posterior"], abs=1e-11)}


def test_enumeration_gives_what_the_paper_prints():
    case = judged({"network": "example", "prior": 0.1, "failed": ["v9"]})
    assert case["pop"] == case["face"] == ["m3", "m4", "m1", "m2"]
    assert case["posterior"] == pytest.approx({"v9": 1, "v10": 0.1})
