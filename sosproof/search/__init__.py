"""Finding proofs and counterexamples. Nothing here is trusted: the kernel judges what it finds."""
