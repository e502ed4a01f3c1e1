"""The mathematics of AutoDetector: views, their usual movement, and the search for events."""
