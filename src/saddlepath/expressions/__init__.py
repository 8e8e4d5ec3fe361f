"""Expression graphs: parsing, calculus, interval proofs, printing and generated code."""
