"""From a scan to verdicts, and from verdicts to a factorization.

No verdict depends on whether a trial divides N. Only `factorization` divides.
"""
