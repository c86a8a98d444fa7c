# Every experiment that Arrigoni et al. ran on BICS.
#   pnt compare docs/examples/bics.yaml --report
topology: topozoo/Bics
# The five degree-1 nodes and five others. With ten extra paths, 55 paths cover all 33 nodes.
monitors: [Rotterdam, Roma, Ljubjana, Vaduz, Brussels, Athens, Stockholm, Dublin, Lisbon, Barcelona]
routing: {extra: 10}
prior: 0.1

strategies: [pop, face, gc, gi, gd, af, apc]
failures: [1, 2, 3, 4, 5]
repetitions: 20

experiments:
  bounded-per-probe: {bounded_by: pop, failures: 4, per_probe: true}
  bounded: {bounded_by: pop}
  unbounded-per-probe: {failures: 4, per_probe: true}
  unbounded:
    strategies: [pop, face, gc, gi, gd, af, apc, all]
  dynamic:
    strategies:
      - {name: dpop, label: dpop, options: {window: 12}}
      - {name: dface, label: dface, options: {window: 12}}
      - {name: track, label: track, options: {window: 12}}   # not in the paper
    failures: []        # start from the stationary distribution
    steps: 200
    dynamics: {fail_rate: 0.001, repair_rate: 0.02}
    repetitions: 200
    per_probe: true
