"""State elimination without subtraction, over any kind of number.

In: rows of weights, as floats, arrays or polynomials. Out: the flows that balance them. Nothing here knows of
reliability."""
