import pytest

import pnt_core as pnt
from pnt_plugins.strategies import bayes_cover
from tests.support import EXAMPLE, model_of


@pytest.mark.parametrize(("work", "rounds"), [(1000, [6] * 4), (42, [2] * 4), (10.5, [1, 0, 1, 0])])
def test_many_paths_get_fewer_rounds_of_prices(work, rounds, monkeypatch):
    monkeypatch.setattr(bayes_cover, "_PRICE_WORK", work)
    model, done = model_of(EXAMPLE), []
    strategy, evidence = pnt.Session(model, bayes_cover.BayesCover).strategy, pnt.Evidence(model)
    assert evidence.residual_sizes.sum() == 21
    element_sums = evidence.element_sums
    monkeypatch.setattr(evidence, "element_sums", lambda weights: done.append(step) or element_sums(weights))
    for step in range(4):  # noqa: B007
        strategy.choose(evidence)
    assert [done.count(step) for step in range(4)] == rounds
