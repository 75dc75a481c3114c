"""The most that is read. Each is checked before the memory for it is taken."""

from engine.common.figures import figure
from engine.errors import InputError

UPLOAD_MB = 500  # a file; .streamlit/config.toml has the same
UNPACKED_MB = 2000
FILES = 2000
LAYERS = 500
TABLE_MB = 200
SERIES_MB = 100  # a weather record, a profile, a sounding or a schedule, unpacked
TABLE_CELLS = 5_000_000
RASTER_CELLS = 10_000_000_000  # in a file
WINDOW_CELLS = 500_000_000  # of a file, under the study area and its margin
BLOCK_CELLS = 64_000_000  # a block is unpacked whole, however little of it is wanted
XYZ_POINTS = 10_000_000
FILE_FEATURES = 5_000_000
FEATURES = 300_000  # in the study area and its margin, like the next two
VERTICES = 5_000_000
ATTRIBUTES = 30_000_000

SMALLER_AREA = "Choose a smaller study area"
CUT_FILE = "Cut the file to the district first"


def within(amount: float, limit: int, subject: str, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{subject}: {figure(amount, 0, limit)} {what}; the limit is {limit:,}. {remedy}.")
