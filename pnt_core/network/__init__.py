"""The network and what is observed of it: topology, paths, the model, probes and traces."""
