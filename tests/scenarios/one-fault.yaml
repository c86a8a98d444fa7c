a healthy network:
  live: {find: all}
  findings: []
  within: 20
a dead router:
  faults: [{at: spine2}]
  findings: [{kind: dead, at: [spine2], only: true, says: [spine2 has probably failed]}]
  within: 12
a link that is dead both ways:
  faults: [{at: leaf1--spine1}]
  findings: [{kind: dead, at: [leaf1>spine1, spine1>leaf1], only: true, says: [The link between]}]
a link that is dead one way:
  faults: [{at: leaf1>spine1}]
  findings: [{kind: dead, at: [leaf1>spine1], only: true, says: [The link from leaf1 to spine1 has failed]}]
a router that drops all that it forwards over one link, and still answers across it:
  faults: [{at: spine2, over: leaf3, answers: true}]
  findings: [{kind: dead, at: [leaf3>spine2, spine2>leaf3], says: [The link between]}]
one member of a bundle:
  live: {find: partial}
  faults: [{at: leaf2>spine3, share: 0.25}]
  findings: [{kind: partial, at: [leaf2>spine3], only: true, says: [drops some flows, One dead flow is UDP from h2, bundle]}]
  notes: [A fault could drop up to]
a router that drops one destination:
  live: {find: partial}
  faults: [{at: spine1, to: h3}]
  findings: [{kind: partial, at: [spine1], says: [spine1 drops what is sent to h3, the route to h3]}]
a router that drops one pair:
  live: {find: partial}
  faults: [{at: leaf3, source: h1, to: h3, answers: true}]
  findings: [{kind: partial, at: [leaf3], says: [what h1 sends]}]
a router that rejects one destination:
  faults: [{at: spine1, to: h3, does: reject, answers: true}]
  findings: [{kind: partial, at: [spine1], only: true, says: [spine1 rejects traffic, prohibited]}]
a monitor that drops what it receives:
  faults: [{at: h3, to: h3, traffic: probes}]
  findings: [{kind: partial, at: [h3], says: [h3 drops the probes that it receives]}]
a monitor's firewall:
  faults: [{kind: monitor, at: h2}]
  findings: [{kind: monitor, at: [h2], only: true, says: [The firewall of the monitor h2]}]
a loop, which also moves the flows that escape it:
  faults: [{kind: loop, at: spine1>leaf2, to: h4}]
  findings: [{kind: loop, at: [spine1, leaf2], only: true, says: [Packets to h4 circle between, spine1 first]}]
a wrong MTU:
  live: {find: mtu}
  faults: [{kind: mtu, at: spine2>leaf4, largest: 1436}]
  findings: [{kind: mtu, at: [spine2>leaf4], says: ["over 1,436 bytes"]}]
a small MTU that the router tells of:
  live: {find: mtu}
  options: {links: {leaf1--spine1: {mtu: 1400}}}
  findings: []
  notes: ["to 1,400 bytes a packet"]
a link that is slow one way:
  live: {find: slow}
  faults: [{kind: slow, at: leaf1>spine2}]
  findings: [{kind: slow, at: [leaf1>spine2], only: true, says: [adds 40 ms]}]
a link that is slow both ways:
  live: {find: slow}
  faults: [{kind: slow, at: leaf1--spine2}]
  findings: [{kind: slow, at: [leaf1>spine2, spine2>leaf1], only: true}]
a lossy link:
  live: {find: lossy}
  faults: [{kind: lossy, at: spine3>leaf5}]
  findings: [{kind: lossy, at: [spine3>leaf5], only: true}]
a link that is lossy both ways:
  live: {find: lossy}
  faults: [{kind: lossy, at: spine3--leaf5, loss: 0.1}]
  findings: [{kind: lossy, at: [spine3>leaf5, leaf5>spine3], only: true}]
a lossy link, where every probe counts:
  slow: true
  live: {loss: 0.01}
  faults: [{kind: lossy, at: spine3>leaf5}]
  findings: [{kind: lossy, at: [spine3>leaf5], only: true}]
a policer that only pnt's own load trips:
  live: {find: lossy}
  faults: [{at: leaf1>spine1, allows: 30, largest: 1000}]
  findings: []
  notes: [only while pnt sent fast]
a link that routing avoids:
  faults: [{kind: rerouted, at: leaf1--spine1}]
  findings: [{kind: rerouted, at: [leaf1>spine1, spine1>leaf1], only: true}]
  exit: 0
a new hash:
  faults: [{at: leaf1, does: rehash}]
  findings: []
a shared risk:
  config: {groups: {duct: [leaf1--spine1, leaf2--spine2, leaf3--spine3]}}
  faults: [{at: leaf1--spine1}, {at: leaf2--spine2}, {at: leaf3--spine3}]
  findings: [{kind: dead, at: [duct], only: true, says: [duct carries]}]
a fault that was there at the discovery:
  options: {healthy_discovery: false}
  faults: [{at: leaf5}]
  findings: [{kind: dead, says: [as it was when the routes were learnt]}]
a link that loses nearly every packet is neither dead nor too narrow:
  live: {find: all}
  faults: [{kind: lossy, at: leaf1>spine2, loss: 0.9}]
  findings: [{kind: lossy, at: [leaf1>spine2], only: true}]
a wrong MTU on a link that carries the answers to traces:
  topology: campus.txt
  live: {find: mtu}
  faults: [{kind: mtu, at: s1>c0}]
  findings: [{kind: mtu, at: [s1>c0], says: ["over 1,400 bytes, and"]}]
a router that drops some flows of very many pairs is not dead:
  topology: large-fat-tree.txt
  live: {find: partial}
  faults: [{at: c5, share: 0.25, answers: true}]
  findings: [{kind: partial, at: [c5], only: true}]
  slow: true
a dead router among very many pairs leaves its neighbours innocent:
  topology: large-fat-tree.txt
  live: {find: partial}
  faults: [{at: a63}]
  findings: [{kind: dead, at: [a63], only: true}]
  slow: true
heavy loss is placed without two full counts:
  live: {find: lossy}
  faults: [{kind: lossy, at: leaf1>spine1, loss: 0.2}]
  findings: [{kind: lossy, at: [leaf1>spine1], only: true}]
  within: 22
a router whose prior is nearly one is named like any other:
  config: {prior: 0.99}
  faults: [{at: spine1}]
  findings: [{kind: dead, at: [spine1]}]
