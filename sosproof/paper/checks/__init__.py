"""The checks that are not kernel proofs. The ledger names each as `module.name`."""
