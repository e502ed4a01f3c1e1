"""Read an edge log that does not fit in memory, with the answer that it gets when read whole.

A table is parsed once into `Parts`, which lie in a temporary file or on a cluster. Each stage of
reading then works on one part at a time, and every choice is made from summaries of all of them.
"""
