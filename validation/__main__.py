"""Measure the figures that the docs state, and fail if one is worse: python -m validation [SUBJECT ...]"""

import sys

from validation.checks import docs_faults, measured_faults
from validation.subjects import ROOT, SECTIONS, SHARED, SUBJECTS


def main(names: list[str]) -> int:
    if not SHARED.is_dir():
        sys.exit("The reference data are absent; docs/accuracy.md says what they are and where they go.")
    if unknown := set(names) - set(SUBJECTS):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(SUBJECTS)}.")
    claims = {name: claims_of(SHARED) for name, claims_of in SUBJECTS.items()}
    faults = docs_faults(ROOT, [claim for listed in claims.values() for claim in listed], SECTIONS)
    for name in names or SUBJECTS:
        print(f"\n## {name.capitalize()}", flush=True)
        faults += measured_faults(ROOT, claims[name])
    if faults:
        print("\nValidation failed:", *faults, sep="\n- ", file=sys.stderr)
        return 1
    print("\nNo figure is worse than the docs state.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
