"""What is validated, and where the docs state it."""

from pathlib import Path

from validation import air, city, cycles, districts, long_range, noise, waves, wind

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
SUBJECTS = {
    "wind": wind.claims,
    "air": air.claims,
    "noise": noise.claims,
    "districts": districts.claims,
    "cycles": cycles.claims,
    "waves": waves.claims,
    "long_range": long_range.claims,
    "city": city.claims,
}
# Every table row under these headings must be measured by some subject.
SECTIONS = (
    ("README.md", "Figures"),
    ("docs/accuracy.md", "Wind"),
    ("docs/accuracy.md", "Air"),
    ("docs/noise.md", "Accuracy"),
    ("docs/inputs.md", "Real districts"),
    ("docs/cycles.md", "Accuracy"),
    ("docs/waves.md", "Accuracy"),
    ("docs/long_range.md", "Accuracy"),
    ("docs/city.md", "Tiles"),
)
