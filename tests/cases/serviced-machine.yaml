name: A machine that is serviced by age
time_unit: hours
parameters: {tau: 60, mu: 1, revenue: 100, repair_cost: 3000, service_cost: 400}
clocks:
  life: weibull(shape=2.5, scale=100)
  due: deterministic(value=tau)
  repair: gamma(shape=2, mean=8)
states:
  working: {status: up}
  service: {status: down, busy: true}
  broken: {status: failed, busy: true}
transitions:
  - {from: working, to: broken, clock: life}
  - {from: working, to: service, clock: due}
  - {from: service, to: working, rate: mu}
  - {from: broken, to: working, clock: repair}
measures:
  repairs: {entries: [broken]}
  services: {entries: [service]}
  profit: revenue*A0 - repair_cost*repairs - service_cost*services
notation:
  tau: interval between services
  life: lifetime of the machine
  profit: profit, in $ per hour
  T0: 'mean time to a breakdown, $\bar{T}$'
studies:
  exponential: {kind: case, set: {repair: exponential(rate=theta)}, caption: Exponential repair}
  interval: {kind: sweep, over: {tau: '10:100:46'}, measures: [profit, T0]}
  map: {kind: sweep, over: 'tau=20:80:4 life.scale=80:140:4', measure: profit, plot: heatmap, set: mu=2}
  families: {kind: sweep, over: {life: [weibull(shape=2, mean=90), exponential(mean=90)]}, measures: A0}
  first_days: {kind: transient, times: '0:2 days:5', measures: [reliability, A0, A0_total, profit_total], states: yes}
  ranking: {kind: sensitivity, measures: profit, initial: {working: 90%, service: 10%}}
  best: {kind: optimize, maximize: profit, over: {tau: '5:200'}, subject_to: T0 >= 500, measures: [T0, A0]}
  cost: {kind: break-even, over: repair_cost=1000:100000, set: {tau: 40}}
  designs: {kind: compare, case: [tau=30, tau=60], over: {repair_cost: '1000:9000:5'}, measures: profit}
  overtaking: {kind: compare, case: {tau: 30}, cut-off: {repair_cost: [100, 20000]}}
  check: {kind: simulate, measures: [T0, A0, profit], precision: 2%}
  check_in_time: {kind: simulate, times: [24, 48, 96], measures: [reliability, repairs], seed: 7, precision: 2%}
  late: {kind: sweep, over: {mu: [1, 2]}, measures: A0, restart: no, caption: '50% of *it* & $\mu$ <b>'}
