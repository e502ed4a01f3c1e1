"""Tell an episode as two changes if the log does not come back after it.

A view of shares may see the middle of a collapse, or of a take-off, as one odd spell.
"""

import numpy as np

from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.tidy import Finding
from skgraphcp._stats.cycles import remove_cycle

# The volume must double or halve, and move this many times as far as it usually does in that time.
_GROSS, _UNUSUAL = np.log(2), 3


def with_returns_checked(
    findings: list[Finding], volume: np.ndarray, clock: Clock
) -> list[Finding]:
    """`volume` is one more than each row's total weight."""
    logs, length = remove_cycle(np.log(volume)[None], clock.phases)[0], len(volume)
    starts = [one.start for one in findings]
    changes = np.array([one.start for one in findings if one.stop == length])

    def goes_on(episode: Finding) -> bool:
        (start, stop), rows = episode[:2], episode.stop - episode.start
        # A change there may account for what stays. And a time holds one detection.
        near = (changes >= start - episode.slack) & (changes <= stop + episode.slack)
        alone = not near.any() and stop not in starts
        if not (alone and 2 * episode.slack < rows and stop + episode.slack < length):
            return False
        sides = logs[max(start - rows, 0) : start], logs[start:stop], logs[stop : stop + rows]
        before, during, after = map(np.median, sides)
        usual = (
            np.median(abs(logs[2 * rows :] - logs[: -2 * rows])) if 2 * rows < length else np.inf
        )
        between = (during - before) * (after - during) > 0
        return bool(between and abs(after - before) > max(_GROSS, _UNUSUAL * usual))

    return sorted(
        own
        for one in findings
        for own in (
            [one._replace(start=at, stop=length) for at in one[:2]] if goes_on(one) else [one]
        )
    )
