"""How fouled a hull is, from its own sailing. docs/hull-model.md states the model, and `priors` holds its numbers.

The stages: `averaging` makes blocks of samples, `screening` picks those fit for use, `days` sums them up, `tracker`
carries the estimates and alerts from one day to the next, and `figures` names the results.
"""
