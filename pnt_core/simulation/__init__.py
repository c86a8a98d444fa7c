"""The simulated network, a run against it, and the conformance checks that use such runs."""
