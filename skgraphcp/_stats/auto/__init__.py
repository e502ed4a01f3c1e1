"""AutoDetector: did a view of the series move further than it usually does in that time?

`graph_views` makes features with `volume`, `chatter` and `churn`, and `signal_views` with
`cleaning`, `totals`, `spells` and `moments`. `period` and `months` find the cycles, and `movement`
fits the usual movement. `shapes` lists the events to try, `null` says what one explains by chance,
and `evidence` weighs it. `search` finds the events of a stretch, with `faint` and `review`.
`scales` covers a long series, and `tidy` merges findings. `schedules` says which signals to search
apart.

A constant with no derivation beside it was set on the nulls that null_zoo.py does not hold out, and
on the labelled series. docs/auto.md gives the figures on the held-out nulls.
"""
