"""The one exception that callers are meant to catch."""

__all__ = ["InputError"]


class InputError(ValueError):
    """A refusal. The message names the file or setting and the cause, in words for a planner."""
