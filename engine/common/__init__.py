"""What every layer shares: types, notices, periods of the day, digests, files and the compilation of kernels."""

from engine.common._digest import Digested, digest
from engine.common._files import (
    app_folder,
    companion,
    flush_to_disk,
    needing_room,
    on_disk,
    package_root,
    safe_name,
    stamp,
    temporary_folder,
    work_folder,
    write_whole,
)
from engine.common._jit import compile_kernel, has_compiled, inlined_kernel, inner_kernel, kernel, threaded_kernel
from engine.common._kernel_cache import kernel_cache_notices
from engine.common._notices import Notice, by_severity
from engine.common._periods import NIGHT_START_H, PERIOD_HOURS, PERIOD_OF_HOUR, PERIODS, clock_span, hours_of
from engine.common._pollutants import POLLUTANT_LABELS, members_of, pollutant_key, pollutant_label
from engine.common._section import (
    FilePath,
    Number,
    Section,
    SettingDescription,
    bare_annotation,
    describe_setting,
    no_booleans,
    setting,
)
from engine.common._types import Array, Progress, no_progress, part_of
from engine.common._wording import count, join_names

__all__ = [
    "NIGHT_START_H",
    "PERIODS",
    "PERIOD_HOURS",
    "PERIOD_OF_HOUR",
    "POLLUTANT_LABELS",
    "Array",
    "Digested",
    "FilePath",
    "Notice",
    "Number",
    "Progress",
    "Section",
    "SettingDescription",
    "app_folder",
    "bare_annotation",
    "by_severity",
    "clock_span",
    "companion",
    "compile_kernel",
    "count",
    "describe_setting",
    "digest",
    "flush_to_disk",
    "has_compiled",
    "hours_of",
    "inlined_kernel",
    "inner_kernel",
    "join_names",
    "kernel",
    "kernel_cache_notices",
    "members_of",
    "needing_room",
    "no_booleans",
    "no_progress",
    "on_disk",
    "package_root",
    "part_of",
    "pollutant_key",
    "pollutant_label",
    "safe_name",
    "setting",
    "stamp",
    "temporary_folder",
    "threaded_kernel",
    "work_folder",
    "write_whole",
]
