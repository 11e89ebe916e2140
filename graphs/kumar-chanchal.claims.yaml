# What Kumar and Chanchal print after averaging over the failure time x.
let:
  F1: lambda1*(1 - r1)
  F2: lambda2*(1 - r2)
  M1: mu1*(1 - r1)
  M2: mu2*(1 - r2)
  A: alpha1 + alpha2 + F2
  B: alpha1 + alpha2 + F1

claims:
  - {where: Transition probabilities, measure: 'p[0,1]', formula: F1/(alpha1 + F1 + F2)}
  - {where: Transition probabilities, measure: 'p[1,0]', formula: M1/(A + M1)}
  - {where: Transition probabilities, measure: 'p[1,4]', formula: alpha2/(A + M1)}
  - {where: Transition probabilities, measure: 'p[1,6]', formula: alpha1/(A + M1)}
  - {where: Transition probabilities, measure: 'p[1,2,5]', formula: F2*M1/((alpha2 + M1)*(A + M1))}
  - {where: Transition probabilities, measure: 'p[1,8,5]', formula: alpha2*F2/((alpha2 + M1)*(A + M1))}
  - {where: Transition probabilities, measure: 'p[2,0]', formula: M2/(B + M2)}
  - {where: Transition probabilities, measure: 'p[2,5]', formula: F1/(B + M2)}
  - {where: Transition probabilities, measure: 'p[2,7]', formula: alpha2/(B + M2)}
  - {where: Transition probabilities, measure: 'p[2,9]', formula: alpha1/(B + M2)}
  - {where: Transition probabilities, measure: 'p[5,2]', formula: mu2*(1 - r1)/(alpha2 + M1), note: it prints mu2 for mu1}
  - {where: Transition probabilities, measure: 'p[6,1]', formula: beta1/(beta1 + F2)}
  - {where: Transition probabilities, measure: 'p[7,2]', formula: beta2/(beta2 + F1)}
  - {where: Transition probabilities, measure: 'p[7,5,8]', formula: F1/(beta2 + F1)}
  - {where: Transition probabilities, measure: 'p[8,5]', formula: 1}
  - {where: Transition probabilities, measure: 'p[9,2]', formula: beta1/(beta1 + F1)}
  - {where: Transition probabilities, measure: 'p[10,5]', formula: 1}
  - {where: Sojourn times, measure: 'mu[0]', formula: 1/(alpha1 + F1 + F2)}
  - {where: Sojourn times, measure: 'mu[1]', formula: 1/(A + M1)}
  - {where: Sojourn times, measure: 'mu[2]', formula: 1/(B + M2)}
  - {where: Sojourn times, measure: 'mu[5]', formula: 1/(alpha2 + mu2*(1 - r1)), note: it prints mu2 for mu1}

figures:
  - {where: Figure 2.2, title: MTSF against the failure parameter of the first unit, measures: mtsf,
     over: {lambda1: '0.01:0.1:46', r1: [0.25, 0.5, 0.75]}}

remarks:
  - Averaging over the failure time leaves exponential laws of rates λ(1 − r) and μ(1 − r), so in this method the
    correlation only rescales the rates. Only simulate, with a tie, links a repair to the lifetime before it.
  - The paper's Q35 is Q36. Its list of values gives λ1 = 0.05 while varying λ1; that is read here as λ2.
  - The section that defines the profits of Figure 2.3 is missing from the paper, so they cannot be reproduced.
  - p41 and p45 are garbled in the available text and are not judged.
