"""What users state: expressions, laws, diagrams and measures.

In: a description, which has the keys of the model file. Out: a checked, frozen `System`, whose public face is `Model`.
"""
