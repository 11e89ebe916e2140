# What Pathak and Manker print. A name that ends in _printed has a slip, and the plain name is its mended form.
let:
  L0: 1 - p[1,4]*p[4,1] - p[1,5]*p[5,1]
  L0_printed: 1 - p[1,4]*p[1,4] - p[1,5]*p[5,1]
  L1: p[0,1] + p[0,2]*p[2,4]*p[4,1] + p[0,3]*p[3,5]*p[5,1]
  L4: p[0,2]*p[2,4]*(1 - p[1,5]*p[5,1]) + p[0,3]*p[3,5]*p[1,4]*p[5,1] + p[0,1]*p[1,4]
  L5: p[0,3]*p[3,5]*(1 - p[1,4]*p[4,1]) + p[0,2]*p[2,4]*p[1,5]*p[4,1] + p[0,1]*p[1,5]
  L6_rest: >-
    p[0,1]*(1 - p[1,0] - p[1,4]*p[4,1] - p[1,5]*p[5,1]) + p[0,3]*p[3,5]*(1 - p[5,1] + p[1,4]*p[5,1] - p[1,4]*p[4,1])
  L6: L6_rest + p[0,2]*p[2,4]*(1 - p[4,1] + p[1,5]*p[4,1] - p[1,5]*p[5,1])
  L6_printed: L6_rest + p[0,2]*p[2,4]*(1 - p[4,1] + p[5,1]*p[4,1] - p[1,5]*p[5,1])
  detours: p[0,2]*p[2,4]*p[4,1] + p[0,3]*p[3,5]*p[5,1]
  D1: (1 - p[0,2]*p[2,0] - p[0,3]*p[3,0])*L0 - p[0,1]*p[1,0] - p[1,0]*detours
  D1_printed: (1 - p[0,2]*p[2,0] - p[0,3]*p[3,0])*L0_printed - p[0,1]*p[1,0] - p[0,1]*detours
  repair: mu[1]*L1 + (mu[2]*p[0,2] + mu[3]*p[0,3])*L0 + mu[4]*L4 + mu[5]*L5
  repair_printed: mu[1]*L1 + (mu[2]*p[0,2] + mu[3]*p[0,3])*L0_printed + mu[4]*L4 + mu[5]*L5
  up: mu[0]*L0 + repair
  up_printed: mu[0]*L0_printed + repair_printed
  D2: up + mu[6]*L6 + mu[7]*p[0,7]*L0
  D2_printed: up_printed + mu[6]*L6_printed + mu[7]*p[0,7]*L0_printed

claims:
  - {where: L0, measure: 'V[1]', formula: L1/L0_printed,
     note: "L0 prints p[1,4]*p[1,4] for p[1,4]*p[4,1], here and in L2, L3 and L7"}
  - {where: 'L1, over the mended L0', measure: 'V[1]', formula: L1/L0}
  - {where: 'L4, over the mended L0', measure: 'V[4]', formula: L4/L0}
  - {where: 'L5, over the mended L0', measure: 'V[5]', formula: L5/L0}
  - {where: L6, measure: 'V[6]', formula: L6_printed/L0, note: "L6 prints p[5,1]*p[4,1] for p[1,5]*p[4,1]"}
  - {where: 'L6, mended', measure: 'V[6]', formula: L6/L0}
  - {where: MTSF (7.17), measure: mtsf, formula: up_printed/D1_printed,
     note: "L0 has a slip, and D1(0) prints p[0,1] for p[1,0] in its last two terms"}
  - {where: 'MTSF, mended', measure: mtsf, formula: up/D1}
  - {where: A0 (8.27), measure: availability, formula: up_printed/D2_printed, note: it inherits the slips in L0 and L6}
  - {where: 'A0, mended', measure: availability, formula: up/D2}
  - {where: B1, measure: B1, formula: repair_printed/D2_printed, note: it inherits the slips in L0 and L6}
  - {where: 'B1, mended', measure: B1, formula: repair/D2}
  - {where: B2, measure: B2, formula: 'mu[7]*p[0,7]*L0_printed/D2_printed', note: it inherits the slips in L0 and L6}
  - {where: 'B2, mended', measure: B2, formula: 'mu[7]*p[0,7]*L0/D2'}
  - {where: B3, measure: B3, formula: 'mu[6]*L6_printed/D2_printed', note: it inherits the slips in L0 and L6}
  - {where: 'B3, mended', measure: B3, formula: 'mu[6]*L6/D2'}

  - {where: Particular case, at: {n: 1}, measure: 'p[0,1]', formula: alpha/(alpha + beta + gamma + theta)}
  - {where: Particular case, at: {n: 1}, measure: 'p[1,0]', formula: r1/(beta + gamma + r1)}
  - {where: Particular case, at: {n: 1}, measure: 'p[2,0]', formula: r2/(alpha + r2)}
  - {where: Particular case, at: {n: 1}, measure: 'p[3,0]', formula: r3/(alpha + r3)}
  - {where: Particular case, at: {n: 1}, measure: 'p[4,1]', formula: r2/(gamma + r2)}
  - {where: Particular case, at: {n: 1}, measure: 'p[5,1]', formula: r3/(beta + r3)}
  - {where: Particular case, at: {n: 1}, measure: 'mu[6]', formula: 1/r4}
  - {where: Particular case, at: {n: 1}, measure: 'mu[7]', formula: 1/eta}

figures:
  - {title: Profit against the failure rate of A for n-stage Erlang repair, measures: profit,
     over: {alpha: '0.01:0.2:39', n: [1, 2, 5]}}

remarks:
  - The paper prints no numbers, so the values in the model are examples, and the figure is new.
  - The paper's L_j is V[j] times L0, so each L_j is judged through V[j].
