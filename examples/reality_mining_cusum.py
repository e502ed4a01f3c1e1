"""Set the changes in a year of campus proximity graphs beside the academic calendar.

python examples/reality_mining_cusum.py reality_mining.csv
"""

import argparse

from skgraphcp import SpectralCUSUM, detect, read_edges

CALENDAR = {
    71: "Thanksgiving",
    94: "winter break starts",
    110: "winter break ends",
    138: "term starts",
    187: "spring break starts",
    191: "spring break ends",
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="daily contacts, with date, source and target columns")
graphs = read_edges(parser.parse_args().path)

for period in (None, 7):
    found = detect(SpectralCUSUM(period=period, random_state=0), graphs)
    print(f"\nperiod={period}")
    for day, date, pvalue in zip(found.indices, found.times, found.pvalues, strict=True):
        nearest = min(CALENDAR, key=lambda known: abs(known - day))
        event = f"{CALENDAR[nearest]} {day - nearest:+d} days"
        print(f"  day {day:3d}  {date:%Y-%m-%d}  p = {pvalue:.3f}  {event}")
