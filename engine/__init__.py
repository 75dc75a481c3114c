"""Leeward's engine. The public names are listed in docs/interface.md; all that starts with an underscore is private."""

import os as _os

from engine._gis_environment import ignore_foreign_gis as _ignore_foreign_gis

# Arrow's own allocator reserves a gigabyte of addresses, which a cap on memory may count. It reads this on import.
_os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
_ignore_foreign_gis()
