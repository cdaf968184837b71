"""How fouled a hull is, from her own sailing.

The stages: `averaging` makes blocks of samples, `screening` picks those fit for use, `days` sums them up, and
`tracker` carries the estimates and alerts from one day to the next.
"""
