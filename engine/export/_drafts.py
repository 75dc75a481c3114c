"""Change the files of a folder all together, or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from engine.common import flush_to_disk
from engine.errors import InputError


@contextmanager
def drafts_in(folder: Path) -> Iterator[Path]:
    """A hidden subfolder for the new files. Raises OSError."""
    # Not by mkdtemp: on Windows its files are for their owner alone, and stay so when they are moved out.
    drafts = folder / f".writing-{secrets.token_hex(6)}"
    drafts.mkdir(parents=True)
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def put_in_place(drafts: Path, aside: Path, displaced: list[str], discarded: list[str]) -> None:
    """Move the `displaced` files to the new folder `aside`, and the drafts up. Raises InputError and OSError.

    Those that are also `discarded` are deleted, once all has gone well.
    """
    folder = drafts.parent
    new = sorted(drafts.iterdir())
    for draft in new:
        flush_to_disk(draft)
    # All the old files go before a new one comes, so even a process that is killed leaves no mix.
    moves = [(folder / name, aside / name) for name in displaced] + [(draft, folder / draft.name) for draft in new]
    try:
        if displaced:
            aside.mkdir(parents=True)
        _move_all(moves, folder, aside)
        for name in discarded:
            with suppress(OSError):
                (aside / name).unlink()
    finally:
        for empty in (aside, aside.parent):
            with suppress(OSError):
                empty.rmdir()


def locked_error(path: Path) -> InputError:
    return InputError(
        f"{path}: it is open in another program, or may not be changed. Close it and run again, or choose another "
        "folder. Nothing in the folder was changed."
    )


def _move_all(moves: list[tuple[Path, Path]], folder: Path, aside: Path) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException as error:
        if not _undone(done):
            raise InputError(
                f"{folder}: the results could not be written, and not all of the earlier files could be put back. "
                f"The rest of them are in {aside}. Do not use this folder's results before a new run has ended well."
            ) from error
        if isinstance(error, PermissionError):
            raise locked_error(folder / source.name) from None
        raise


def _undone(moves: list[tuple[Path, Path]]) -> bool:
    """It stops at the first failure, so that no old file comes back beside a new one."""
    try:
        for source, target in reversed(moves):
            target.replace(source)
    except OSError:
        return False
    return True
