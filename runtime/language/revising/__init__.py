"""Changes to a graph, written into its own text. Each takes a `Draft`, and gives the new text.

A change is made where the file says the thing now. What the file takes from another, by `extends` or `use`, is changed
by one of its edits, such as `set`.
"""
