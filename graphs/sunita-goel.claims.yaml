# What Sunita and Goel print. Every number here is theirs; rpgt computes the values beside them.
base: 0

let:
  X: n*beta1 + m*alpha + m*alpha2
  Y: n*beta1*beta2*(n*beta + m*alpha) + (alpha1 + alpha2)*(n*m*beta*beta2 + m^2*alpha*beta2) + m^2*alpha1*alpha2*beta
  up: V[0]*mu[0] + V[1]*mu[1]
  repair: V[1]*mu[1] + V[2]*mu[2] + V[3]*mu[3] + V[4]*mu[4]
  D: V[0]*mu[0] + repair

claims:
  - {where: Table 1, paths: [0, 0], printed: '(0,1,0) (0,1,2,0) (0,3,0)'}
  - {where: Table 1, paths: [0, 1], printed: '(0,1)'}
  - {where: Table 1, paths: [0, 2], printed: '(0,1,2)'}
  - {where: Table 1, paths: [0, 3], printed: '(0,3)'}
  - {where: Table 1, paths: [0, 4], printed: '(0,1,4)'}
  - {where: Table 1, paths: [1, 0], printed: '(1,0) (1,2,0)'}
  - {where: Table 1, paths: [1, 1], printed: '(1,0,1) (1,4,1) (1,2,0,1)'}
  - {where: Table 1, paths: [1, 2], printed: '(1,2)'}
  - {where: Table 1, paths: [1, 3], printed: '(1,2,0,3) (1,0,3)'}
  - {where: Table 1, paths: [1, 4], printed: '(1,4)'}
  - {where: Table 1, paths: [2, 0], printed: '(2,0)'}
  - {where: Table 1, paths: [2, 1], printed: '(2,0,1)'}
  - {where: Table 1, paths: [2, 2], printed: '(2,0,1,2)'}
  - {where: Table 1, paths: [2, 3], printed: '(2,0,3)'}
  - {where: Table 1, paths: [2, 4], printed: '(2,0,1,4)'}
  - {where: Table 1, paths: [3, 0], printed: '(3,0)'}
  - {where: Table 1, paths: [3, 1], printed: '(3,0,1)'}
  - {where: Table 1, paths: [3, 2], printed: '(3,0,1,2)'}
  - {where: Table 1, paths: [3, 3], printed: '(3,0,3)'}
  - {where: Table 1, paths: [3, 4], printed: '(3,0,1,4)'}
  - {where: Table 1, paths: [4, 0], printed: '(4,1,0) (4,1,2,0)'}
  - {where: Table 1, paths: [4, 1], printed: '(4,1)'}
  - {where: Table 1, paths: [4, 2], printed: '(4,1,2)'}
  - {where: Table 1, paths: [4, 3], printed: '(4,1,0,3) (4,1,2,0,3)'}
  - {where: Table 1, paths: [4, 4], printed: '(4,1,4)'}

  - {where: Table 2, circuits: 0, depth: 1, printed: '(0,1,0) (0,3,0) (0,1,2,0)'}
  - {where: Table 2, circuits: 0, depth: 2, printed: '(1,4,1)'}
  - {where: Table 2, circuits: 0, depth: 3, printed: '-'}
  - {where: Table 2, circuits: 1, depth: 1, printed: '(1,0,1) (1,4,1) (1,2,0,1)'}
  - {where: Table 2, circuits: 1, depth: 2, printed: '(0,3,0)'}
  - {where: Table 2, circuits: 1, depth: 3, printed: '-'}
  - {where: Table 2, circuits: 2, depth: 1, printed: '(2,0,1,2)'}
  - {where: Table 2, circuits: 2, depth: 2, printed: '(0,3,0) (1,4,1) (0,1,0)'}
  - {where: Table 2, circuits: 2, depth: 3, printed: '(1,4,1)'}
  - {where: Table 2, circuits: 3, depth: 1, printed: '(3,0,3)'}
  - {where: Table 2, circuits: 3, depth: 2, printed: '(0,1,0)'}
  - {where: Table 2, circuits: 3, depth: 3, printed: '(1,4,1)'}
  - {where: Table 2, circuits: 4, depth: 1, printed: '(4,1,4)'}
  - {where: Table 2, circuits: 4, depth: 2, printed: '(1,0,1)'}
  - {where: Table 2, circuits: 4, depth: 3, printed: '(0,3,0)'}

  - {where: Table 3, paths: [0, 0], depth: 1, printed: '(0,1,0) (0,1,2,0) (0,3,0)'}
  - {where: Table 3, paths: [0, 0], depth: 2, printed: '(1,4,1)'}
  - {where: Table 3, paths: [0, 0], depth: 3, printed: '-'}
  - {where: Table 3, paths: [0, 1], depth: 1, printed: '(0,1)'}
  - {where: Table 3, paths: [0, 1], depth: 2, printed: '(1,4,1)'}
  - {where: Table 3, paths: [0, 1], depth: 3, printed: '-'}
  - {where: Table 3, paths: [0, 2], depth: 1, printed: '(0,1,2)'}
  - {where: Table 3, paths: [0, 2], depth: 2, printed: '(1,4,1)'}
  - {where: Table 3, paths: [0, 2], depth: 3, printed: '-'}
  - {where: Table 3, paths: [0, 3], depth: 1, printed: '(0,3)'}
  - {where: Table 3, paths: [0, 3], depth: 2, printed: '-'}
  - {where: Table 3, paths: [0, 3], depth: 3, printed: '-'}
  - {where: Table 3, paths: [0, 4], depth: 1, printed: '(0,1,4)'}
  - {where: Table 3, paths: [0, 4], depth: 2, printed: '(1,4,1)'}
  - {where: Table 3, paths: [0, 4], depth: 3, printed: '-'}

  - {where: Table 4, measure: 'q[0,1]', formula: 'alpha1/n*exp(-(alpha1 + alpha)/n*t)'}
  - {where: Table 4, measure: 'p[0,1]', formula: 'alpha1/(alpha1 + alpha)'}
  - {where: Table 4, measure: 'q[0,3]', formula: 'alpha/n*exp(-(alpha1 + alpha)/n*t)'}
  - {where: Table 4, measure: 'p[0,3]', formula: 'alpha/(alpha1 + alpha)'}
  - {where: Table 4, measure: 'q[1,0]', formula: 'beta1/m*exp(-(beta1/m + alpha/n + alpha2/n)*t)'}
  - {where: Table 4, measure: 'p[1,0]', formula: 'n*beta1/X'}
  - {where: Table 4, measure: 'q[1,2]', formula: 'alpha2/n*exp(-(beta1/m + alpha/n + alpha2/n)*t)'}
  - {where: Table 4, measure: 'p[1,2]', formula: 'm*alpha2/X'}
  - {where: Table 4, measure: 'q[1,4]', formula: 'alpha/n*exp(-(beta1/m + alpha/n + alpha2/n)*t)'}
  - {where: Table 4, measure: 'p[1,4]', formula: 'm*alpha/X'}
  - {where: Table 4, measure: 'q[2,0]', formula: 'beta2/m*exp(-beta2/m*t)'}
  - {where: Table 4, measure: 'p[2,0]', formula: '1'}
  - {where: Table 4, measure: 'q[3,0]', formula: 'beta/m*exp(-beta/m*t)'}
  - {where: Table 4, measure: 'p[3,0]', formula: '1'}
  - {where: Table 4, measure: 'q[4,1]', formula: 'beta/m*exp(-beta/m*t)'}
  - {where: Table 4, measure: 'p[4,1]', formula: '1'}

  - {where: Table 5, measure: 'R[0]', formula: 'exp(-(alpha1 + alpha)/n*t)'}
  - {where: Table 5, measure: 'mu[0]', formula: 'n/(alpha1 + alpha)'}
  - {where: Table 5, measure: 'R[1]', formula: 'exp(-(beta1/m + alpha/n + alpha2/n)*t)'}
  - {where: Table 5, measure: 'mu[1]', formula: 'm*n/X'}
  - {where: Table 5, measure: 'R[2]', formula: 'exp(-beta2/m*t)'}
  - {where: Table 5, measure: 'mu[2]', formula: 'm/beta2'}
  - {where: Table 5, measure: 'R[3]', formula: 'exp(-beta/m*t)'}
  - {where: Table 5, measure: 'mu[3]', formula: 'm/beta'}
  - {where: Table 5, measure: 'R[4]', formula: 'exp(-beta/m*t)'}
  - {where: Table 5, measure: 'mu[4]', formula: 'm/beta'}

  - {where: V factors, measure: 'V[1]', formula: 'p[0,1]/(1 - p[1,4]*p[4,1])'}
  - {where: V factors, measure: 'V[2]', formula: 'p[0,1]*p[1,2]/(1 - p[1,4]*p[4,1])'}
  - {where: V factors, measure: 'V[3]', formula: 'p[0,3]'}
  - {where: V factors, measure: 'V[4]', formula: 'p[0,1]*p[1,4]/(1 - p[1,4]*p[4,1])'}

  - where: T0
    measure: mtsf
    formula: up / (1 - p[0,1]*p[1,0])
    note: V[1] includes the circuit (1,4,1), which passes through the failed state 4
  - {where: A0, measure: 'availability', formula: 'up / D'}
  - {where: B0, measure: 'busy', formula: 'repair / D'}
  - {where: V0, measure: 'V0', formula: '(V[1] + V[3]) / D'}
  - where: T0, last line
    measure: mtsf
    formula: n*(n*beta1 + m*alpha2 + m*alpha1)*X / ((n*beta1 + m*alpha2)*(alpha*X + m*alpha1*(alpha + alpha1)))
    note: it expands the formula T0, with a wrong subscript that is hidden while the rates are equal
  - where: A0, last line
    measure: availability
    formula: (n*m*(alpha1 + alpha2) + n^2*beta1)*beta*beta1 / Y
    note: the factor beta1 should be beta2, which is hidden while the repair rates are equal
  - where: B0, last line
    measure: busy
    formula: (n*m*beta2*(beta1*alpha + alpha2*beta) + m^2*alpha*beta2*(alpha1 + alpha2) + m^2*alpha1*alpha2*beta) / Y
    note: alpha2*beta in the first bracket should be alpha1*beta, which is hidden while the failure rates are equal
  - {where: 'V0, last line', measure: 'V0', formula: 'beta*beta2*(alpha1*X + alpha*(n*beta1 + m*alpha2)) / Y'}

  - {where: Table 6, measure: mtsf, over: {alpha: [0.10, 0.15, 0.20]}, printed: [9.259, 6.392, 4.888], from_formula: T0,
     note: "the paper's T0 includes a circuit through the failed state 4"}
  - {where: Table 7, measure: mtsf, over: {alpha1: [0.10, 0.15, 0.20]}, printed: [9.259, 8.974, 8.730], from_formula: T0,
     note: "the paper's T0 includes a circuit through the failed state 4"}
  - {where: Table 8, measure: mtsf, over: {alpha2: [0.10, 0.15, 0.20]}, printed: [9.259, 8.927, 5.761], from_formula: T0,
     note: "the paper's T0 includes a circuit through the failed state 4"}
  - {where: Table 9, measure: mtsf, over: {beta1: [0.80, 0.85, 0.90]}, printed: [9.259, 5.397, 5.090], from_formula: T0,
     note: "the paper's T0 includes a circuit through the failed state 4"}
  - {where: Table 10, measure: availability, over: {alpha: [0.10, 0.15, 0.20]}, printed: [0.879, 0.869, 0.792],
     note: "a slip in the arithmetic; the paper's formula A0 is right"}
  - {where: Table 11, measure: availability, over: {alpha1: [0.10, 0.15, 0.20]}, printed: [0.879, 0.875, 0.871]}
  - {where: Table 12, measure: availability, over: {alpha2: [0.10, 0.15, 0.20]}, printed: [0.879, 0.875, 0.871]}
  - {where: Table 13, measure: availability, over: {beta: [0.80, 0.85, 0.90]}, printed: [0.879, 0.884, 0.889]}
  - {where: Table 14, measure: availability, over: {beta1: [0.80, 0.85, 0.90]}, printed: [0.879, 0.879, 0.880]}
  - {where: Table 15, measure: availability, over: {beta2: [0.80, 0.85, 0.90]}, printed: [0.879, 0.879, 0.880]}
  - {where: Table 16, measure: busy, over: {alpha: [0.10, 0.15, 0.20]}, printed: [0.154, 0.194, 0.234],
     note: "the table does not follow the paper's formula B0, which is right"}
  - {where: Table 17, measure: busy, over: {alpha1: [0.10, 0.15, 0.20]}, printed: [0.154, 0.195, 0.235],
     note: "the table does not follow the paper's formula B0, which is right"}
  - {where: Table 18, measure: busy, over: {alpha2: [0.10, 0.15, 0.20]}, printed: [0.154, 0.163, 0.171],
     note: "the table does not follow the paper's formula B0, which is right"}
  - {where: Table 19, measure: busy, over: {beta: [0.80, 0.85, 0.90]}, printed: [0.154, 0.159, 0.163],
     note: "the table does not follow the paper's formula B0, which is right"}
  - {where: Table 20, measure: busy, over: {beta1: [0.80, 0.85, 0.90]}, printed: [0.154, 0.158, 0.162],
     note: "the table does not follow the paper's formula B0, which is right"}
  - {where: Table 21, measure: busy, over: {beta2: [0.80, 0.85, 0.90]}, printed: [0.154, 0.163, 0.171],
     note: "the table does not follow the paper's formula B0, which is right"}
  - {where: Table 22, measure: V0, over: {alpha: [0.10, 0.15, 0.20]}, printed: [0.167, 0.208, 0.249],
     note: "a slip in the arithmetic; the paper's formula V0 is right"}
  - {where: Table 23, measure: V0, over: {alpha1: [0.10, 0.15, 0.20]}, printed: [0.167, 0.200, 0.229]}
  - {where: Table 24, measure: V0, over: {alpha2: [0.10, 0.15, 0.20]}, printed: [0.167, 0.166, 0.166]}
  - {where: Table 25, measure: V0, over: {beta: [0.80, 0.85, 0.90]}, printed: [0.167, 0.175, 0.183],
     note: "a slip in the arithmetic; the paper's formula V0 is right"}
  - {where: Table 26, measure: V0, over: {beta1: [0.80, 0.85, 0.90]}, printed: [0.167, 0.167, 0.168]}
  - {where: Table 27, measure: V0, over: {beta2: [0.80, 0.85, 0.90]}, printed: [0.167, 0.167, 0.167]}

figures:
  - {title: Effect of the expertise coefficients on the MTSF, measures: mtsf,
     over: {n: [0.5, 0.75, 1, 1.5, 2], m: [0.5, 0.75, 1, 1.5, 2]}}
  - {title: Effect of the expertise coefficients on the availability, measures: availability,
     over: {n: [0.5, 0.75, 1, 1.5, 2], m: [0.5, 0.75, 1, 1.5, 2]}}
  - {title: Effect of the expertise coefficients on the busy period, measures: busy,
     over: {n: [0.5, 0.75, 1, 1.5, 2], m: [0.5, 0.75, 1, 1.5, 2]}}
  - {title: Effect of the expertise coefficients on the server's visits, measures: V0,
     over: {n: [0.5, 0.75, 1, 1.5, 2], m: [0.5, 0.75, 1, 1.5, 2]}}

remarks:
  - States 0 and 1 both have three primary circuits. The paper takes 0 as the base state; no measure depends on that.
  - The paper's V0 counts entries into states 1 and 3, which includes the return from 4 to 1. The measure visits counts
    only call-outs of an idle server.
  - The paper's tables use m = n = 1 only. The tables of the effect of m and n are new.
