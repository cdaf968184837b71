"""Tables of a known form, which need no columns file, or must be reshaped before one can describe them."""
