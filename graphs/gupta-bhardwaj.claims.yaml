# What Gupta and Bhardwaj print. Their s is 1 - r.
let:
  psi0: c*d/(1 - c*d)
  psi1: c*d*q/(1 - c*d*q)
  psi2: (1 - r)/r
  psi5: q/p
  into_b: p[1,2] + p[1,0]*p[0,2] + (1 - p[0,2])*(p[1,3] + p[1,4]) + p[0,3]*(p[1,0] + p[1,2])
  N2: (p[1,0] + p[1,2])*psi0 + (1 - p[0,2])*psi1
  N3: (1 - p[0,2])*(psi1 + (p[1,4] + p[1,5])*psi5)
  N4: into_b*psi2
  D2: N2 + N4 + (p[1,4] + p[1,5])*(1 - p[0,2])*psi5
  N2_mended: (p[1,0] + p[1,2])*mu[0] + (1 - p[0,2])*mu[1]

claims:
  - {where: Transition probabilities, measure: 'p[0,1]', formula: a*d/(1 - c*d)}
  - {where: Transition probabilities, measure: 'p[0,2]', formula: b*c/(1 - c*d)}
  - {where: Transition probabilities, measure: 'p[0,3]', formula: a*b/(1 - c*d)}
  - {where: Transition probabilities, measure: 'p[1,0]', formula: c*d*p/(1 - c*d*q)}
  - {where: Transition probabilities, measure: 'p[1,1]', formula: a*d*p/(1 - c*d*q)}
  - {where: Transition probabilities, measure: 'p[1,2]', formula: b*c*p/(1 - c*d*q)}
  - {where: Transition probabilities, measure: 'p[1,3]', formula: b*(c*q + a*p)/(1 - c*d*q)}
  - {where: Transition probabilities, measure: 'p[1,4]', formula: a*b*q/(1 - c*d*q)}
  - {where: Transition probabilities, measure: 'p[1,5]', formula: a*d*q/(1 - c*d*q)}
  - {where: Sojourn times, measure: 'mu[0]', formula: psi0, note: &psi "psi is mu - 1: it leaves out the step of entry"}
  - {where: Sojourn times, measure: 'mu[1]', formula: psi1, note: *psi}
  - {where: Sojourn times, measure: 'mu[2]', formula: psi2, note: *psi}
  - {where: Sojourn times, measure: 'mu[5]', formula: psi5, note: *psi}

  - where: MTSF (8.2)
    measure: mtsf
    formula: ((1 - p[1,1])*psi0 + p[0,1]*psi1) / (1 - p[1,1] - p[1,0]*p[1,0])
    note: D1(1) prints p[1,0]*p[1,0] for p[0,1]*p[1,0], and psi leaves out the step of entry
  - where: MTSF, with D1(1) mended
    measure: mtsf
    formula: ((1 - p[1,1])*psi0 + p[0,1]*psi1) / (1 - p[1,1] - p[0,1]*p[1,0])
    note: *psi
  - where: MTSF, with mu for psi too
    measure: mtsf
    formula: ((1 - p[1,1])*mu[0] + p[0,1]*mu[1]) / (1 - p[1,1] - p[0,1]*p[1,0])
  - {where: A0 (8.4), measure: availability, formula: N2/D2, note: *psi}
  - where: A0, with mu for psi
    measure: availability
    formula: N2_mended / (N2_mended + into_b*mu[2] + (p[1,4] + p[1,5])*(1 - p[0,2])*mu[5])
  - {where: Ba (8.8), measure: Ba, formula: N3/D2, note: *psi}
  - {where: Bb (8.9), measure: Bb, formula: N4/D2, note: *psi}
  - {where: Profit, measure: profit, formula: (K0*N2 - K1*N3 - K2*N4)/D2, note: *psi}

  - where: Break-even points
    measure: profit
    break_even: {a: [0.001, 0.5]}
    over: {b: [0.005, 0.010], p: [0.05, 0.07, 0.09]}
    printed: [[0.049, 0.069, 0.089], [0.046, 0.064, 0.082]]
    from_formula: Profit
    note: *psi

figures:
  - {where: Figure 2, title: MTSF against a, measures: mtsf,
     over: {a: '0.01:0.1:46', p: [0.05, 0.07, 0.09], b: [0.005, 0.010]}}
  - {where: Figure 3, title: Profit against a, measures: profit,
     over: {a: '0.01:0.1:46', p: [0.05, 0.07, 0.09], b: [0.005, 0.010]}}

remarks:
  - The system is profitable below the break-even values of a; the paper's text says above.
