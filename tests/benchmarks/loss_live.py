"""The wall time of `locate --loss 0.01` on the namespace fabric. It needs root."""

import json

from tests.system.faults import Operator
from tests.system.lab import Fabric
from tests.system.lossy_links import RATES, locate_loss

if __name__ == "__main__":
    print("| Loss | Seconds | Packets | Estimate | Result |\n|---|---|---|---|---|")
    with Fabric() as network:
        operator = Operator(network)
        operator.discover()
        for link, rate in [
            (None, 0),
            *((link, rate) for rate in RATES for link in (("s1", "l2"), ("l4", "s3"))),
        ]:
            done, mistakes = locate_loss(operator, link, rate)
            verdict = json.loads(done.out)
            rates = (
                "{rate:.1%} ({low:.1%} to {high:.1%})".format(**one["loss"])
                for one in verdict["loss"]["named"]
            )
            cost = f"{done.seconds:.1f} | {verdict['metrics']['packets']:,}"
            print(
                f"| {rate:.0%} | {cost} | {', '.join(rates)} | {'; '.join(mistakes) or 'right'} |", flush=True
            )
