"""One reader for each kind of file with features. They yield chunks, so that a city need not fit in memory."""
