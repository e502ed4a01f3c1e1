"""Feed a growing log to a `Stream`, and keep the place in it.

`places` finds the bytes that are new, and `records` cuts them into rows. `recipe` holds the choices
that were made for the first rows, and `pieces` reads later ones by them, with `cells`, `sifting`
and `shaping`; `reader` is all of these together. `watcher` gives the rows to the stream, and saves.
"""
