"""How fouled a hull is, from its own sailing.

docs/methods/hull-model.md states the model, and `priors` holds its numbers.

`estimate_days` runs the stages: `averaging` makes blocks of samples, `screening` picks those fit for use, `days` sums
them up, `timeline` applies each day and each event to the ship's state, and `figures` names the results.
"""
