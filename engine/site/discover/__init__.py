"""What each file of a folder or an upload is for."""

from engine.site.discover._entries import SIDECARS, Entry, EntryKey, entries_of
from engine.site.discover._inventory import roles_of, scan_files, study_keys

__all__ = ["SIDECARS", "Entry", "EntryKey", "entries_of", "roles_of", "scan_files", "study_keys"]
