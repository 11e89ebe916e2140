"""The measures as formulas. All but those of `named_sums` come from state elimination, and list no path.

What the formulas are made from:

- `symbolic_model` holds the diagram and its kernels (transition probabilities and mean times) in SymPy.
- `equal_rates` gives a formula extra cases where two rates are equal at the model's values.
- `kept_parameters` keeps a parameter such as q = 1 - p as a symbol, and simplifies with its definition.
- `probability_symbols` makes the papers' symbols, such as p[0,1] and mu[2], and knows what each stands for.
- `reward_ratios` is the elimination on polynomials, to which every multiplied-out formula is reduced.

The formulas:

- `closed_forms`: multiplied out, in the model's parameters or in the transforms of its clocks.
- `in_probabilities`: multiplied out, in the papers' symbols.
- `compact`: not multiplied out, but in named parts. `part_names` gives the parts their names.
- `variance`: the variance of the time to failure, multiplied out, and the rewards for its other forms.
- `named_sums`: the V factors as sums over paths, with a name for each sum of circuits.
- `expression_measures`: the measures that are expressions in other measures, such as the profit.
- `recursive_relations`: the linear equations that the transforms of a measure satisfy.

`formula_text` prints a formula, with its terms and factors in the order that `print_order` gives.
"""
