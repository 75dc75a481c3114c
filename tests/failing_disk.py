"""A disk that fails at a chosen write. It hooks the interpreter's audit events, so no way of writing escapes it."""

import errno
import os
import sys
import threading
from contextlib import contextmanager

_WRITES = {"os.rename", "os.link", "os.mkdir", "os.truncate"}
_REMOVALS = {"os.remove", "os.rmdir"}


class Killed(BaseException):
    """The process dies: from here on it writes and removes nothing."""


class Fault:
    """`kind` is 'full' (every later write fails), 'once' or 'killed'. `after` writes succeed first."""

    def __init__(self, kind, after):
        self.kind = kind
        self.after = after
        self.struck = False
        self.thread = threading.get_ident()

    def __call__(self, event, arguments):
        writes = event in _WRITES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if threading.get_ident() != self.thread or not (writes or (event in _REMOVALS and self.kind == "killed")):
            return
        if event == "os.mkdir" and os.path.isdir(arguments[0]):  # noqa: PTH112
            return
        self.after -= 1
        if self.after < 0 and not (self.struck and self.kind == "once"):
            self.struck = True
            raise Killed if self.kind == "killed" else OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


_faults = []
_hooks = []


def _hook(event, arguments):
    if _faults:
        _faults[0](event, arguments)


@contextmanager
def failing(kind="full", after=0):
    if not _hooks:  # a hook cannot be taken off again
        _hooks.append(sys.addaudithook(_hook))
    _faults.append(Fault(kind, after))
    try:
        yield _faults[0]
    finally:
        _faults.clear()
