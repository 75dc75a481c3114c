"""The wind's maps at the height that the page asks for."""

from functools import lru_cache

from engine.stages.wind import wind_at_height

# Here and not in the page, which runs anew each time: a map is redrawn only if it is a new object.
at_height = lru_cache(maxsize=2)(wind_at_height)
