"""MASE and omnibus embeddings, and their bootstrap."""
