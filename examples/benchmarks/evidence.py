"""Print the calibration table and the accuracy tables. --only takes part of a detector's name for
the first, or the word accuracy. --data names a folder with the real data sets."""

from pathlib import Path

from accuracy import accuracy_table
from calibration import calibration_table
from common import options

if __name__ == "__main__":
    args = options(__doc__, data={"type": Path})
    if args.only != "accuracy":
        calibration_table(args)
    if args.only in ("", "accuracy"):
        accuracy_table(args)
