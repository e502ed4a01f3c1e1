"""Simulated series with known events, events in your own series, and real data.

Every simulator returns ``(X, y)``, where ``y`` is 1 at the first time of each event, else 0.
"""

from skgraphcp.datasets._blocks import make_block_changes
from skgraphcp.datasets._chatter import make_chatter
from skgraphcp.datasets._enron import fetch_enron
from skgraphcp.datasets._latent_process import make_latent_process
from skgraphcp.datasets._latent_shifts import make_latent_shifts
from skgraphcp.datasets._look_alikes import make_look_alikes
from skgraphcp.datasets._planting import plant_events
from skgraphcp.datasets._signals import make_correlation_changes

__all__ = [
    "fetch_enron",
    "make_block_changes",
    "make_chatter",
    "make_correlation_changes",
    "make_latent_process",
    "make_latent_shifts",
    "make_look_alikes",
    "plant_events",
]
