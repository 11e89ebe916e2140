"""The English name of each Greek letter: `GREEK["λ"]` is "lambda", and `GREEK["Λ"]` is "Lambda"."""

_SMALL_LETTERS = {
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "δ": "delta",
    "ε": "epsilon",
    "ζ": "zeta",
    "η": "eta",
    "θ": "theta",
    "ι": "iota",
    "κ": "kappa",
    "λ": "lambda",
    "μ": "mu",
    "ν": "nu",
    "ξ": "xi",
    "ο": "omicron",
    "π": "pi",
    "ρ": "rho",
    "σ": "sigma",
    "τ": "tau",
    "υ": "upsilon",
    "φ": "phi",
    "χ": "chi",
    "ψ": "psi",
    "ω": "omega",
}
_CAPITAL_LETTERS = {letter.upper(): name.capitalize() for letter, name in _SMALL_LETTERS.items()}

GREEK = _SMALL_LETTERS | _CAPITAL_LETTERS
