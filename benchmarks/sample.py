"""All the maps of the sample district from the command line, against the aim of 20 s and 2 GB. Not for Windows."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from engine._files import app_folder

AIM_S, AIM_GB = 20, 2


def main() -> None:
    with TemporaryDirectory() as out:
        command = [sys.executable, "-c", "from engine.cli import main; main()", "run", app_folder() / "sample_data"]
        for _ in range(2):  # the first run may compile
            start = time.perf_counter()
            subprocess.run([*map(str, command), "--out", out], check=True, stdout=subprocess.DEVNULL)
            wall = time.perf_counter() - start
        stages = json.loads((Path(out) / "summary.json").read_text(encoding="utf-8"))["seconds"]
    peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"Sample: {wall:.1f} s, {wall / AIM_S:.2f} of the aim; {peak_gb:.2f} GB, {peak_gb / AIM_GB:.2f} of the aim")
    print("Seconds by stage:", stages)


if __name__ == "__main__":
    main()
