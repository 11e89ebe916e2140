# Text that some output could take for markup, in every place where users can put text.
name: '=1+1 100% & <script>alert(1)</script> \input{x} $\alpha_1$ "q" #1 ~^ Надёжность'
source: '[link](x) *bold* `c` a|b'
parameters: {λ₁: 0.1, mu1: 2, износ: 0.5, cost_of_repair: 3, s: 0.3}
clocks: {g: 'weibull(shape=2, mean=s)', h: 'uniform(low=1, high=3)'}
states:
  '=A1': {label: '=50% & more', position: [0, 1.5]}
  'a_b#<i>': {status: reduced, busy: yes, label: 'Насос $x^2_{\text{a b}}$', capacity: 0.5}
  '\x{"y''$': {status: failed, busy: yes, label: 'costs $5 or $6; $\bar A'', (a+b)^*$'}
  'p|q^~,r': {status: down}
transitions:
  - {from: '=A1', to: 'a_b#<i>', rate: 2λ₁}
  - {from: '=A1', to: '=A1', rate: (1+s)^2, event: '=x, y'}
  - {from: '=A1', to: 'p|q^~,r', clock: h}
  - {from: 'p|q^~,r', to: '=A1', rate: износ}
  - {from: 'a_b#<i>', to: '=A1', clock: g}
  - {from: 'a_b#<i>', to: '\x{"y''$', rate: sqrt(mu1), restart: yes}
  - {from: '\x{"y''$', to: 'a_b#<i>', clock: g}
measures:
  c: {count: '=x, y'}
  idle: {time_in: ['p|q^~,r', '\x{"y''$']}
  profit: availability - cost_of_repair*c
