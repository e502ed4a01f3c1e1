"""Judge a series as it arrives.

`bins` turns the rows of a log into graphs, and `intake` lines each piece up with the earlier ones.
`steps` carries it through a Pipeline, with `context` for steps that we did not write. `judging`
hands it to a monitor, or through `auto` to AutoDetector's online search. Everything that is
remembered lies in one `Past`, which an update copies first and adopts only if it succeeds.
"""

from skgraphcp._stream.stream import Stream

__all__ = ["Stream"]
