"""AutoDetector online: has a view of the series moved, between a recent time and now?

At each time the question is the batch's, asked of a trailing window and only of changes that last
to its end (`confirm`). That is costly, so it is put only where a cheap and lenient `screen` sees
something. The screen works on `features` that use nothing but the past, and so can do many times at
once with the answer that it would give one at a time. `bursts` is the local view, which the batch
cannot see until some times later.
"""
