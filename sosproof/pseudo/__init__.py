"""Relaxations of polynomial systems, and the pseudo-expectations that solve them."""
