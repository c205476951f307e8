"""The Schrödinger equation of the three systems at any drive, by compiled kernels."""
