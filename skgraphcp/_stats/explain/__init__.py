"""What moved at a detection, by how much, and how exactly its time is known."""
