"""Names, shapes and notation: from a syntax tree to a kernel `Statement`."""
