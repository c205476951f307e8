"""`python -m labgauss`."""

from labgauss.cli import launch

if __name__ == "__main__":
    launch()
