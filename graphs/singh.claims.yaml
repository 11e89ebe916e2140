# What Singh prints, by his equation numbers. p[2,6,5] is his p26^(5), and m1, m2, m3 are the means of f1, g1, h1.
let:
  m1: mean[f1]
  m2: mean[g1]
  m3: mean[h1]
  N1: mu[0] + mu[1] + p[1,2]*(mu[2] + p[2,3]*mu[3])
  D1: 1 - p[1,2]*(p[2,0] + p[2,3]*p[3,0])
  N4: p[7,8]*(p[8,0] + p[8,9])*p[9,0]
  N2: N1*N4 + (mu[7]*(p[8,0] + p[8,9])*p[9,0] + p[7,8]*(mu[8]*p[9,0] + p[8,9]*mu[9]))*D1
  D2_printed: >-
    N4*(mu[0] + m1 + p[1,2]*(m2 + m3*(1 + p[2,6,5])) + p[1,5,4]*(m2 + p[5,6]*m3))
    + D1*((p[8,0] + p[8,9])*p[9,0]*mu[7]*p[7,4]*(m1 + m2 + p[5,6]*m3)
    + p[7,8]*p[9,0]*(mu[8] + p[8,10]*(m1 + m2 + m3))
    + p[7,8]*p[8,9]*(mu[9] + m1 + p[9,13]*(m2 + p[14,15]*m3)))
  D2: >-
    N4*(mu[0] + m1 + p[1,2]*(m2 + m3*(p[2,3] + p[2,6,5])) + p[1,5,4]*(m2 + p[5,6]*m3))
    + D1*((p[8,0] + p[8,9])*p[9,0]*(mu[7] + p[7,4]*(m1 + m2 + p[5,6]*m3))
    + p[7,8]*p[9,0]*(mu[8] + p[8,10]*(m1 + m2 + q*m3))
    + p[7,8]*p[8,9]*(mu[9] + p[9,13]*(m1 + m2 + p[14,15]*m3)))

claims:
  - {where: Transition probabilities, measure: 'p[1,2]', formula: 'transform[f1, beta]'}
  - {where: Transition probabilities, measure: 'p[1,4]', formula: '1 - transform[f1, beta]'}
  - {where: Transition probabilities, measure: 'p[1,5,4]', formula: '1 - transform[f1, beta]'}
  - {where: Transition probabilities, measure: 'p[2,0]', formula: 'p*transform[g1, beta]'}
  - {where: Transition probabilities, measure: 'p[2,3]', formula: 'q*transform[g1, beta]'}
  - {where: Transition probabilities, measure: 'p[2,5]', formula: '1 - transform[g1, beta]'}
  - {where: Transition probabilities, measure: 'p[2,6,5]', formula: 'q*(1 - transform[g1, beta])'}
  - {where: Transition probabilities, measure: 'p[2,7,5]', formula: 'p*(1 - transform[g1, beta])'}
  - {where: Transition probabilities, measure: 'p[3,0]', formula: 'transform[h1, beta]'}
  - {where: Transition probabilities, measure: 'p[3,6]', formula: '1 - transform[h1, beta]'}
  - {where: Transition probabilities, measure: 'p[5,6]', formula: q}
  - {where: Transition probabilities, measure: 'p[5,7]', formula: p}
  - {where: Transition probabilities, measure: 'p[7,4]', formula: '1 - transform[f2, alpha]'}
  - {where: Transition probabilities, measure: 'p[7,8]', formula: 'transform[f2, alpha]'}
  - {where: Transition probabilities, measure: 'p[8,0]', formula: 'p*transform[g2, alpha]'}
  - {where: Transition probabilities, measure: 'p[8,9]', formula: 'q*transform[g2, alpha]'}
  - {where: Transition probabilities, measure: 'p[8,10]', formula: '1 - transform[g2, alpha]'}
  - {where: Transition probabilities, measure: 'p[9,0]', formula: 'transform[h2, alpha]'}
  - {where: Transition probabilities, measure: 'p[9,13]', formula: '1 - transform[h2, alpha]'}
  - {where: Sojourn times, measure: 'mu[0]', formula: 1/alpha}
  - {where: Sojourn times, measure: 'mu[1]', formula: '(1 - transform[f1, beta])/beta'}
  - {where: Sojourn times, measure: 'mu[2]', formula: '(1 - transform[g1, beta])/beta'}
  - {where: Sojourn times, measure: 'mu[3]', formula: '(1 - transform[h1, beta])/beta'}
  - {where: Sojourn times, measure: 'mu[7]', formula: '(1 - transform[f2, alpha])/alpha'}
  - {where: Sojourn times, measure: 'mu[8]', formula: '(1 - transform[g2, alpha])/alpha'}
  - {where: Sojourn times, measure: 'mu[9]', formula: '(1 - transform[h2, alpha])/alpha'}

  - {where: 'N1 and D1 (56, 57)', measure: mtsf, formula: N1/D1}
  - where: D2 (90)
    measure: availability
    formula: N2/D2_printed
    note: >-
      D2 has four slips: m3*(1 + p[2,6,5]) should be m3*(p[2,3] + p[2,6,5]); mu[7]*p[7,4] should be mu[7] + p[7,4];
      the m3 after p[8,10] should be q*m3; and the m1 after mu[9] belongs inside the bracket of p[9,13]
  - {where: 'N2 (89), over the mended D2', measure: availability, formula: N2/D2}
  - {where: 'N4 (151), over the mended D2', measure: visits, formula: N4/D2}

figures:
  - {title: MTSF against the failure rate of the priority unit, measures: mtsf,
     over: {alpha: '0.02:0.2:37', beta: [0.04, 0.08, 0.16]}}

remarks:
  - The paper prints no numbers, so the values and laws in the model are examples, and the figure is new.
  - N3 (126), the numerator of the busy period, is garbled in the available text and is not judged.
