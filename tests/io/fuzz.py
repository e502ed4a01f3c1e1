"""Feed `read` damaged files, under caps on memory and time: python -m tests.io.fuzz [RUNS [SEED]].

It prints the numbers of results and of clear errors, and fails on anything else.
"""

import io
import random
import re
import sys
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import skgraphcp

PIECES = [b"\n", b",", b";", b'"', b"\t", b" ", b"-", b".", b"0", b"9999", b"e999", b"\xff", b"\0"]
PIECES += [b"#", b"[", b"{", b":", b"null", b"NaN", b"inf", b"$", b"%", b"Q5", b"W99", b"+25:00"]
PIECES += [b"1" * 30, b"0001-01-01", b"9999-12-31", b"-1e300", "é²٣".encode(), b"@", b"\n\n", b"|"]


def seeds():
    rng, days = np.random.default_rng(0), pd.date_range("2021-03-01 09:00", periods=14, freq="31h")
    u, v, x = rng.integers(5, size=14), rng.integers(5, size=14), rng.normal(size=14).round(2)
    log = pd.DataFrame({"date": days, "from": u, "to": v, "amount": x})
    signals = pd.DataFrame({"a": x, "b": x[::-1]}, days.rename("date"))
    epochs = (days - pd.Timestamp(0)) // pd.Timedelta(seconds=1)
    frames = [
        log,
        log.assign(date=days.strftime("%d/%m/%y"), to=[f"a{i}@x.org; b@x.org" for i in v]),
        log.assign(date=[f"2021-W{i + 10}" for i in range(14)], amount=[f"${i}" for i in x]),
        log.assign(date=days.strftime("%H:%M")),
        log.drop(columns="date").assign(year=2021, month=3, day=days.day, hour=days.hour),
        log.rename(columns={"date": "start"}).assign(end=days + pd.Timedelta(days=2)),
        pd.DataFrame({"user_id": u, "item_id": v, "time": epochs}),
        signals.reset_index().melt("date"),
    ]
    texts = [frame.to_csv(index=False) for frame in frames]
    texts += [signals.to_csv(sep=";", decimal=","), signals.T.to_csv()]
    texts += [pd.concat({"Close": signals}, axis=1).to_csv(), signals.to_json(date_format="iso")]
    texts += [log.to_json(orient="records", lines=True, date_format="iso")]
    texts += [log.assign(date=epochs).to_csv(sep=" ", header=False, index=False)]
    array = io.BytesIO()
    np.save(array, rng.integers(2, size=(3, 4, 4), dtype=np.int8))
    return [text.encode() for text in texts] + [array.getvalue()]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at, move = rng.randrange(len(data) + 1), rng.random()
        cells = list(re.finditer(rb"[^,;\n ]+", data))
        if move < 0.4 and cells:
            cell = rng.choice(cells)
            data = data[: cell.start()] + rng.choice(PIECES) + data[cell.end() :]
        elif move < 0.75:
            data = data[:at] + rng.choice(PIECES) + data[at + rng.randrange(3) :]
        elif move < 0.95:
            data = data[:at] + data[at + rng.randrange(30) :]
        else:
            data = data[:at]
    return data


def is_clear(error):
    """Whether it is a ValueError of one line that our own code raised on purpose."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    ours = Path(last.filename).is_relative_to(Path(skgraphcp.__file__).parent)
    return type(error) is ValueError and ours and "raise" in last.line and "\n" not in str(error)


def main(runs=300, seed=0):
    import resource
    import signal

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**31,) * 2)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    rng, files, counts, failed = random.Random(seed), seeds(), [0, 0], False
    for _ in range(runs):
        data = damaged(rng.choice(files), rng)
        options = rng.choice([{}, {}, {}, {"strict": True}, {"tz": "Europe/Paris"}])
        signal.setitimer(signal.ITIMER_PROF, 10)  # Ends the process after 10 s of work on one file.
        try:
            skgraphcp.read(io.BytesIO(data), **options)
            counts[0] += 1
        except Exception as error:
            counts[1] += 1
            if not is_clear(error):
                failed = True
                print(data, options, traceback.format_exc(), sep="\n")
    print(*counts)
    return failed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
