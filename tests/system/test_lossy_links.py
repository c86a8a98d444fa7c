"""`locate` with `live.loss`, through the real command line and the agent, on a fabric under ECMP."""

from tests.system.faults import Operator
from tests.system.lab import Fabric
from tests.system.lossy_links import locate_loss


def test_a_link_that_loses_packets_one_way_is_named_with_its_rate():
    with Fabric(spines=2, leaves=3) as network:
        operator = Operator(network)
        operator.discover()
        assert locate_loss(operator)[1] == []
        assert locate_loss(operator, ("s1", "l2"), 0.3)[1] == []
        assert locate_loss(operator, ("l0", "s0"), 0.05)[1] == []
