"""Road matrices, as routing services return them."""
