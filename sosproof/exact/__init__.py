"""Exact linear algebra and polynomial arithmetic for the search, on FLINT."""
