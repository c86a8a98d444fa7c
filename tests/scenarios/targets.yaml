# One machine, h1, probes ten targets that run nothing. Only t0 has its port open.
healthy targets:
  <<: &office
    topology: office.txt
    options: {routers: {t0: {ports: [443]}}}
    config:
      find: all
      targets: [t0=tcp://t0:443, t1=tcp://t1:443, t2=tcp://t2:443, t3=tcp://t3:443, t4=tcp://t4:443, t5, t6, t7, t8, t9]
  findings: []
a dead router before targets:
  <<: *office
  faults: [{at: c0, answers: true}]
  findings: [{kind: dead, at: [c0], only: true, says: [round trips]}]
a dead link before targets:
  <<: *office
  faults: [{at: c1--e0}]
  findings: [{kind: dead, at: [c1>e0]}]
a dead target:
  <<: *office
  faults: [{at: t6}]
  findings: [{kind: dead, at: [t6], says: [The target t6 is down]}]
two dead targets are two findings:
  <<: *office
  faults: [{at: t6}, {at: t7}]
  findings: [{kind: dead, at: [t6]}, {kind: dead, at: [t7]}]
a port that has closed:
  <<: *office
  faults: [{at: t0, port: 443, does: reset}]
  findings: [{kind: partial, at: [t0], only: true, says: [TCP port 443 of t0 is closed, while the host answers]}]
a port that its host filters:
  <<: *office
  faults: [{at: t1, port: 443}]
  findings: [{kind: partial, at: [t1], says: [TCP port 443 of t1 is filtered]}]
a router that filters one port:
  <<: *office
  faults: [{at: gw, port: 443, answers: true}]
  findings: [{kind: partial, at: [gw], says: [drops TCP port 443]}]
a router that filters echoes:
  <<: *office
  faults: [{at: e2, port: 0, answers: true}]
  findings: [{kind: partial, at: [e2], says: [drops ICMP echo]}]
a firewall that resets an open port:
  <<: *office
  faults: [{at: gw, to: t0, port: 443, does: reset, answers: true}]
  findings: [{kind: partial, at: [gw], only: true}]
the own link:
  <<: *office
  faults: [{at: h1--gw}]
  findings: [{kind: dead, at: [h1>gw], says: [The own link of h1 is down]}]
one flow in four to targets:
  <<: *office
  faults: [{at: c0>e1, share: 0.25}]
  findings: [{kind: partial, at: [c0>e1], says: [some flows]}]
a router that drops some flows there and back is no dead way back, and no filter of echoes:
  <<: *office
  faults: [{at: c1, share: 0.25}]
  findings: [{kind: partial, at: [c1], says: [some flows]}]
the first router drops some flows:
  <<: *office
  faults: [{at: gw, share: 0.25}]
  findings: [{kind: partial, at: [gw], says: [some flows]}]
the routers that answer show which way back is dead:
  <<: *office
  faults: [{at: c1>gw}]
  findings: [{kind: dead, at: [c1>gw], only: true}]
a target whose silence another fault could explain may be down too:
  <<: *office
  faults: [{at: t7}, {at: c1, share: 0.25}]
  findings: [{kind: partial, at: [c1], says: [t7 may be down too]}]
a filtered port beside a router that drops some flows:
  <<: *office
  faults: [{at: t1, port: 443}, {at: c1, share: 0.25}]
  findings: [{kind: partial, at: [t1], says: [TCP port 443 of t1 is filtered]}, {kind: partial, at: [c1]}]
a wrong MTU before targets:
  <<: *office
  faults: [{kind: mtu, at: gw>c1}]
  findings: [{kind: mtu, at: [gw>c1], says: ["over 1,400 bytes"]}]
a wrong MTU before an open port:
  <<: *office
  faults: [{kind: mtu, at: e0>t0}]
  findings: [{kind: mtu, at: [e0>t0]}]
loss before targets:
  slow: true
  <<: *office
  faults: [{kind: lossy, at: c1--e2}]
  findings: [{kind: lossy, at: [e2>c1]}]
  within: 240
delay before targets:
  <<: *office
  faults: [{kind: slow, at: c0--e1}]
  findings: [{kind: slow, at: [c0>e1, e1>c0], only: true}]
a target that is slow to answer echoes:
  <<: *office
  faults: [{kind: slow, at: t5, port: 0}]
  findings: []
a fault on a way back that no trace crosses fails nothing:
  <<: *office
  options: {links: {"e1>side": {cost: 0.1}, "side>e1": {cost: 9}, "side>gw": {cost: 0.1}, "gw>side": {cost: 9}}}
  faults: [{at: side}]
  findings: [{kind: dead, says: [way back]}]
a watch announces a dead link before targets in time:
  <<: *office
  faults: [{at: c1--e0, start: 10, end: 30}]
  duration: 45
  incidents: [{kind: dead, at: [c1>e0], announced: [10, 20], repaired: [30, 40], events: [suspect, repaired]}]
a watch announces the own link in time:
  <<: *office
  faults: [{at: h1--gw, start: 10.02}]
  duration: 25
  incidents: [{kind: dead, at: [h1>gw], announced: [10, 19], says: [The own link of h1 is down]}]
ten minutes of limited and silent answers are no fault:
  <<: *office
  options:
    routers: {t6: {echo_rate: 1}, t7: {echo_rate: 10}, t8: {pings: false}, c0: {answers: never}, c1: {answer_rate: 0.2, answer_delay_ms: 200}}
  config: {find: all, targets: [t0=tcp://t0:443, t1=tcp://t1:443, t5, t6=icmp://t6, t7=icmp://t7, t8, again=icmp://t6]}
  duration: 700
  incidents: []
  slow: true
a target that limits its echoes is no fault:
  <<: *office
  options: {routers: {t6: {echo_rate: 1}, t7: {echo_rate: 10}}}
  config: {find: all, targets: [t5, t6=icmp://t6, t7=icmp://t7, again=icmp://t6]}
  findings: []
