"""The layers of the atmosphere as a table."""

import numpy as np
import pandas as pd

from engine.air.layered import Medium


def layer_profile(medium: Medium) -> pd.DataFrame:
    """A row for each layer: its fields, `bottom_m`, and the wind's `speed_m_s` and `towards_deg` from grid north."""
    table = pd.DataFrame(map(vars, medium.layers))
    return table.assign(
        bottom_m=medium.edges_m[:-1],
        speed_m_s=np.hypot(table["u_m_s"], table["v_m_s"]),
        towards_deg=np.degrees(np.arctan2(table["u_m_s"], table["v_m_s"])) % 360,
    )
