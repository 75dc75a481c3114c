"""The layers and the schedules as tables, for charts."""

import numpy as np
import pandas as pd

from engine.air.layered import Medium, Schedule, sample_times


def layer_profile(medium: Medium) -> pd.DataFrame:
    """A row for each layer: its fields, `bottom_m`, and the wind's `speed_m_s` and `towards_deg` from grid north."""
    table = pd.DataFrame(map(vars, medium.layers))
    return table.assign(
        bottom_m=medium.edges_m[:-1],
        speed_m_s=np.hypot(table["u_m_s"], table["v_m_s"]),
        towards_deg=np.degrees(np.arctan2(table["u_m_s"], table["v_m_s"])) % 360,
    )


def schedule_curve(schedule: Schedule) -> pd.DataFrame:
    """The factor, as `value`, at each `time_s` from the start of the period to its end."""
    times_s = np.append(sample_times(schedule.period_s, schedule.harmonics), schedule.period_s)
    return pd.DataFrame({"time_s": times_s, "value": schedule.at(times_s)})
