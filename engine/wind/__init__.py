"""Wind over terrain and among buildings."""
