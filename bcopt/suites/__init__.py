"""Testing in bulk: random problems, the reference cases, conformance runs and campaigns."""
