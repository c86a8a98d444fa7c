loss beside a black hole:
  live: {find: all}
  faults: [{at: spine1}, {kind: lossy, at: leaf2>spine2}]
  findings: [{kind: dead, at: [spine1], only: true}, {kind: lossy, at: [leaf2>spine2], only: true}]
a wrong MTU on a router that drops some flows:
  live: {find: "partial,mtu"}
  faults: [{at: spine1, share: 0.25}, {kind: mtu, at: spine1}]
  findings: [{kind: partial, at: [spine1], only: true}, {kind: mtu, at: [spine1], only: true}]
a link that is dead one way and slow the other:
  live: {find: slow}
  faults: [{at: leaf1>spine1}, {kind: slow, at: spine1>leaf1}]
  findings: [{kind: dead, at: [leaf1>spine1], only: true}, {kind: slow, at: [spine1>leaf1], only: true}]
a reroute and a dead link:
  faults: [{kind: rerouted, at: leaf1--spine1}, {at: leaf2--spine2}]
  findings: [{kind: rerouted, at: [leaf1>spine1]}, {kind: dead, at: [leaf2>spine2, spine2>leaf2], only: true}]
a reroute beside a partial fault:
  live: {find: partial}
  faults: [{kind: rerouted, at: leaf1--spine1}, {at: leaf2>spine2, share: 0.25}]
  findings: [{kind: rerouted, at: [leaf1>spine1]}, {kind: partial, at: [leaf2>spine2]}]
a reroute beside a slow link:
  live: {find: slow}
  faults: [{kind: rerouted, at: leaf1--spine1}, {kind: slow, at: leaf1>spine2}]
  findings: [{kind: rerouted, at: [leaf1>spine1]}, {kind: slow, at: [leaf1>spine2], only: true}]
a queue that both delays and loses:
  live: {find: all}
  faults: [{kind: slow, at: leaf1>spine2}, {kind: lossy, at: leaf1>spine2, loss: 0.1}]
  findings: [{kind: lossy, at: [leaf1>spine2], only: true, says: [adds 40 ms]}]
two destinations that are dropped in two places:
  live: {find: partial}
  faults: [{at: spine1, to: h3}, {at: spine2, to: h4, answers: true}]
  findings: [{kind: partial, at: [spine1], says: [to h3]}, {kind: partial, at: [spine2], says: [to h4]}]
a router that dies in the middle of a search:
  live: {find: all}
  faults: [{at: spine1, start: 4}]
  findings: [{kind: dead, at: [spine1], only: true}]
a fault that ends in the middle of a search:
  live: {find: all}
  faults: [{at: spine1, end: 1.5}]
  findings: []
routes that change in the middle of a search:
  slow: true
  live: {find: all}
  faults: [{kind: rerouted, at: leaf1--spine1, start: 6}, {kind: lossy, at: leaf1>spine2, loss: 0.1}]
  findings: [{kind: rerouted, at: [leaf1>spine1]}, {kind: lossy, at: [leaf1>spine2], only: true}]
a router that drops some flows does not explain a pair that has lost all:
  topology: wan.txt
  live: {find: partial}
  faults: [{at: c3, share: 0.25}, {at: site2, to: h1, answers: true}]
  findings: [{kind: partial, at: [c3], says: [some flows]}, {kind: partial, at: [site2], says: [to h1]}]
heavy loss ends the first count early, and light loss elsewhere is still placed:
  live: {find: lossy}
  faults: [{kind: lossy, at: leaf1>spine1, loss: 0.2}, {kind: lossy, at: spine2>leaf3, loss: 0.015}]
  findings: [{kind: lossy, at: [leaf1>spine1], only: true}, {kind: lossy, at: [spine2>leaf3], only: true}]
