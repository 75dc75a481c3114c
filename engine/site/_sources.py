"""What the table of a site's sources says: emissions, groups, hours and sound."""

import numpy as np
import pandas as pd

from engine.common import Array
from engine.site._hours import working_shares
from engine.study import SOURCE_COLUMNS

BAND_COLUMNS = tuple(key for key in SOURCE_COLUMNS if key.startswith("lw_"))


def emissions(sources: pd.DataFrame) -> pd.DataFrame:
    """g/s of each source (rows) and pollutant (columns), for the pollutants that are emitted at all."""
    columns = [name for name in sources.columns if name.endswith("_g_s")]
    rates = {name.removesuffix("_g_s"): sources[name].to_numpy(float, na_value=0.0) for name in columns}
    return pd.DataFrame({key: rate for key, rate in rates.items() if rate.any()}, sources.index)


def group_names(sources: pd.DataFrame) -> pd.Series:
    """A source with no group is one of its own."""
    return sources["group"].where(sources["group"] != "", sources["name"])


def working_hours(sources: pd.DataFrame) -> Array:
    """The share of each hour of the local day (columns) in which each source runs."""
    return np.array([working_shares(text) for text in sources["hours"]]).reshape(-1, 24)


def is_noisy(sources: pd.DataFrame) -> Array:
    return sources[["sound_power_dba", *BAND_COLUMNS]].notna().any(axis=1).to_numpy()
