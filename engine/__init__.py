"""Leeward's engine. The public names are listed in docs/interface.md; all that starts with an underscore is private."""
