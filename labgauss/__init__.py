"""Factor numbers with Gauss sums: on a lab bench, on a simulator, or from a recorded scan."""

__version__ = "0.1.0"
