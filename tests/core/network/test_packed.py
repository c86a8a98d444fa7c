import pickle

import pytest

import pnt_core as pnt
from pnt_core.network import routing
from pnt_core.network.packed import PackedPaths


def both_ways_of_making(monkeypatch, **settings):
    plain = pnt.load_paths(topology="topozoo/TataNld", **settings)
    monkeypatch.setattr(routing, "_WORTH_PACKING", 0)
    return plain, pnt.load_paths(topology="topozoo/TataNld", **settings)


@pytest.mark.parametrize("ordered", [False, True])
def test_packed_paths_are_the_paths_that_are_made_one_by_one(ordered, monkeypatch):
    plain, packed = both_ways_of_making(monkeypatch, monitors=9, routing={"ordered": ordered})
    assert (isinstance(plain, PackedPaths), isinstance(packed, PackedPaths)) == (False, True)
    assert list(pickle.loads(pickle.dumps(packed))) == list(plain)
    assert (packed[-1], packed.monitors, packed.to_dict()) == (plain[-1], plain.monitors, plain.to_dict())
    with pytest.raises(IndexError):
        packed[len(plain)]
    for settings in ({}, {"elements": "both", "directed": True}, {"elements": "links", "round_trip": True}):
        assert not (pnt.Model(packed, **settings).matrix != pnt.Model(plain, **settings).matrix).nnz
    assert list(packed) == list(plain), "making a model leaves the hops in their order"


@pytest.mark.parametrize(
    "settings", [{"ecmp": True}, {"routing": {"extra": 2}}, {"routing": {"per_pair": 2}}]
)
def test_further_routes_are_not_lost_by_packing(settings, monkeypatch):
    plain, other = both_ways_of_making(monkeypatch, monitors=5, **settings)
    assert list(other) == list(plain)
