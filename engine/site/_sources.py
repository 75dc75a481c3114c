"""What the table of a site's sources says: emissions, groups, hours and sound."""

import numpy as np
import pandas as pd

from engine.common import Array
from engine.site._hours import working_shares
from engine.study import SOURCE_COLUMNS

BAND_COLUMNS = tuple(key for key in SOURCE_COLUMNS if key.startswith("lw_"))


def emissions(sources: pd.DataFrame) -> pd.DataFrame:
    """g/s of each source (rows) and pollutant (columns), for the pollutants that are emitted at all."""
    rates = sources.filter(regex="_g_s$").fillna(0).rename(columns=lambda name: name.removesuffix("_g_s"))
    return rates.loc[:, rates.any()]


def group_names(sources: pd.DataFrame) -> pd.Series:
    """A source with no group is one of its own."""
    return sources["group"].where(sources["group"] != "", sources["name"])


def working_hours(sources: pd.DataFrame) -> Array:
    """The share of each hour of the local day (columns) in which each source runs."""
    return np.array([working_shares(text) for text in sources["hours"]]).reshape(-1, 24)


def is_noisy(sources: pd.DataFrame) -> Array:
    return sources[["sound_power_dba", *BAND_COLUMNS]].notna().any(axis=1).to_numpy()
