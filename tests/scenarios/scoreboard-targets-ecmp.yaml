# pnt compare tests/scenarios/scoreboard-targets-ecmp.yaml
directed: true
failures: [1, 2, 1, 1, 2, 0]
repetitions: 20
live: {prober: network, find: all, loss: 0.02}
scoreboard:
  command: locate
  networks:
    - {topology: large-office.txt, monitors: 1, targets: 20}
    - {topology: large-fat-tree.txt, monitors: 1, targets: 20}
    - {topology: large-office.txt, monitors: 3, targets: 18}
    - {topology: large-fat-tree.txt, monitors: 3, targets: 20}
