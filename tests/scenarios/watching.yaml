a black hole is announced once, and repaired once:
  faults: [{at: leaf1--spine1, start: 10, end: 40}]
  duration: 60
  incidents: [{kind: dead, at: [leaf1>spine1], announced: [10, 20], repaired: [40, 46], events: [failed, repaired]}]
the other direction of a dead link is news:
  faults: [{at: leaf1>spine1, start: 5}, {at: spine1>leaf1, start: 30}]
  duration: 50
  incidents: [{kind: dead, at: [leaf1>spine1, spine1>leaf1], announced: [5, 15], events: [failed, failed]}]
a dead link that routing then avoids is not repaired:
  faults: [{at: leaf1--spine1, start: 5, heals_after: 25, end: 70}]
  duration: 90
  incidents: [{kind: rerouted, at: [leaf1>spine1], announced: [5, 15], repaired: [70, 80], events: [failed, rerouted, repaired]}]
a slow link that routing then avoids is not repaired:
  live: {find: slow}
  faults: [{kind: slow, at: leaf1>spine1}, {kind: rerouted, at: leaf1--spine1, start: 15}]
  duration: 50
  incidents: [{kind: slow, at: [leaf1>spine1], announced: [0, 15]}, {kind: rerouted, at: [leaf1>spine1], announced: [15, 45]}]
a fault that another one hides is not repaired:
  faults: [{at: leaf1>spine1, start: 5}, {at: leaf2, start: 20, end: 40}]
  duration: 60
  incidents:
    - {kind: dead, at: [leaf1>spine1], announced: [5, 15]}
    - {kind: dead, at: [leaf2], announced: [20, 35], repaired: [40, 50]}
a fault that comes back flaps, until it has stayed away:
  live: {flap_window: 30}
  faults: [{at: spine1, start: 5, end: 20}, {at: spine1, start: 30, end: 45}, {at: spine1, start: 52, end: 60}]
  duration: 100
  incidents:
    - {kind: dead, at: [spine1], announced: [5, 15], repaired: [20, 28]}
    - {kind: dead, at: [spine1], announced: [30, 40], repaired: [88, 98], events: [flapping, repaired]}
a fault that has stopped flapping is announced as steady:
  live: {flap_window: 20}
  faults: [{at: spine1, start: 5, end: 20}, {at: spine1, start: 30}]
  duration: 70
  incidents:
    - {kind: dead, at: [spine1], announced: [5, 15], repaired: [20, 28]}
    - {kind: dead, at: [spine1], announced: [30, 40], events: [flapping, suspect]}
faults that are far apart do not flap:
  live: {flap_window: 10}
  faults: [{at: spine1, start: 5, end: 20}, {at: spine1, start: 40}]
  duration: 55
  incidents:
    - {kind: dead, at: [spine1], announced: [5, 15], repaired: [20, 28]}
    - {kind: dead, at: [spine1], announced: [40, 50], events: [suspect]}
one brief fault is no event:
  faults: [{at: leaf1--spine1, start: 10, end: 11.5}]
  duration: 30
  incidents: []
a brief fault that keeps coming is one event:
  options: {repeat: 10}
  faults: [{at: leaf1--spine1, start: 5, end: 7}]
  duration: 90
  incidents: [{kind: dead, at: [leaf1>spine1], announced: [20, 70], events: [flapping]}]
loss is announced while a black hole stands:
  live: {find: lossy, loss_interval: 5}
  faults: [{at: spine1}, {kind: lossy, at: leaf2>spine2, start: 15, end: 75}]
  duration: 95
  slow: true
  incidents:
    - {kind: dead, at: [spine1], announced: [0, 12]}
    - {kind: lossy, at: [leaf2>spine2], announced: [15, 70], repaired: [75, 95], events: [lossy, repaired]}
a new wrong MTU is announced on a router that drops some flows:
  live: {find: "partial,mtu", loss_interval: 5}
  faults: [{at: spine1, share: 0.25}, {kind: mtu, at: spine1, start: 25, end: 70}]
  duration: 80
  slow: true
  incidents:
    - {kind: partial, at: [spine1], announced: [0, 25]}
    - {kind: mtu, at: [spine1], announced: [25, 70], repaired: [70, 80]}
delay is announced before the counts begin, and its end soon after:
  live: {find: all}
  faults: [{kind: slow, at: leaf1>spine2, end: 20}]
  duration: 32
  incidents: [{kind: slow, at: [leaf1>spine2], announced: [0, 8], repaired: [26, 31], events: [slow, repaired]}]
a count does not hold up the patrol:
  live: {find: lossy}
  faults: [{at: spine1, start: 8}]
  duration: 20
  incidents: [{kind: dead, at: [spine1], announced: [8, 17]}]
a new hash is no event:
  faults: [{at: leaf1, does: rehash, start: 5}]
  duration: 60
  incidents: []
a black hole that begins while another fault is looked into:
  faults: [{at: leaf2>spine2, share: 0.25}, {at: spine1, start: 3, end: 40}]
  duration: 50
  incidents:
    - {kind: dead, at: [spine1], announced: [3, 20], repaired: [40, 48]}
    - {kind: partial, at: [leaf2>spine2], announced: [0, 40]}
new loss is announced before its count has run to the end:
  live: {find: lossy}
  faults: [{kind: lossy, at: leaf1>spine1, loss: 0.1}]
  duration: 10
  incidents: [{kind: lossy, at: [leaf1>spine1], only: true, announced: [0, 9]}]
