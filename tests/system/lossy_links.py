"""One-way loss on the test networks, and the judge of what `locate` says of it."""

import json

RATES = (0.3, 0.05, 0.02)


def locate_loss(operator, link=None, rate=0.0):
    """Make `link` lose packets one way, and run `locate`. Returns the run, and what is wrong with its verdict."""
    try:
        if link:
            operator.network.one_way_loss(*link, rate)
        done = operator.run("locate", "--loss", "0.01", "--json")
        lost = operator.network.share_lost(link[1]) if link else 0.0
    finally:
        operator.network.mend()
    if done.code != bool(link) or not done.out:
        return done, [f"exit code {done.code}: {done.err[-500:]}"]
    verdict = json.loads(done.out)
    named = verdict["loss"]["named"]
    if [one["elements"] for one in named] != ([[">".join(link)]] if link else []):
        return done, [f"it names {named}"]
    # The link drops at random, so an interval can miss `rate` by chance. It must hold what was really lost.
    if link and not (loss := named[0]["loss"])["low"] <= lost <= loss["high"]:
        return done, [f"the rate is {loss}, and the kernel counts {lost:.4f}"]
    doubted = [one["id"] for one in verdict["elements"] if one["state"] not in ("working", "failed")]
    return done, [f"{doubted} are not settled"] if doubted else []
