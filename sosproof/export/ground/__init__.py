"""The ground form of a claim: its statement and its proof at fixed sizes, in scalars alone.

`statement` unrolls the user's text, `proof` replays the kernel's steps on it, `refutation` does the
same for a counterexample, and `script` prints the steps for a proof assistant. The result uses only
a few lemmas on ordered fields and ring identities.
"""
