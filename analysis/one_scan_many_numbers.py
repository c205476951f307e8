"""Factor every number that one continuous scan can reach, by rescaling its axis.

    python analysis/one_scan_many_numbers.py [FILE --recorded-for N0 --scheme S]

A scan of N0 serves any N of the same parity, with ξ′ = ξN/N0, as far as its levels reach.
"""

import argparse
from pathlib import Path

import labgauss

SAMPLE = Path(__file__).parent / "scans" / "ladder_15.csv"


def main() -> None:
    """Try each number of the scan's parity, up to where no scan has levels enough."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?", default=SAMPLE)
    parser.add_argument("--recorded-for", type=int, default=15)
    parser.add_argument("--scheme", default="ladder")
    arguments = parser.parse_args()
    recorded = arguments.recorded_for
    for number in range(2 + recorded % 2, 3 * recorded + 1, 2):
        try:
            result = labgauss.analyze(
                arguments.file, number, arguments.scheme, recorded_for=recorded
            )
        except labgauss.LabgaussError as error:
            parser.exit(error.exit_status, f"error: {error}\n")
        print(f"{result!s:22} {result.warnings[-1] if result.warnings else ''}".rstrip())


if __name__ == "__main__":
    main()
