"""From the hours of a weather record to the equivalent level of each night or day. The rules are Leeward's own."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.common import NIGHT_START_H, Array
from engine.weather import Hours

# Of an hour in which a source is off. It counts only on a date with no report from while the source runs.
_IDLE_SHARE = 1e-6


def period_dates(hours: Hours, period_hours: Array) -> tuple[Array, Array]:
    """Sort a record's hours into single nights, or single days.

    Parameters
    ----------
    hours : Hours
        With one hour of the period or more. If they are in no order, each stands for a whole night or day.
    period_hours : ndarray of bool, shape (24,)

    Returns
    -------
    rows : ndarray of int
        The record's hours that count. A date with under half the median number of reports is left out.
    dates : ndarray of int
        For each, the number of its night or day, from 0. A night belongs to the date on which it ends.
    """
    rows = np.flatnonzero(period_hours[hours.time.hour])
    if not hours.in_order:
        return rows, np.arange(len(rows))
    midnights = (hours.time[rows] + pd.Timedelta(hours=24 - NIGHT_START_H)).normalize()
    _, dates, reports = np.unique(midnights, return_inverse=True, return_counts=True)
    is_covered = reports[dates] >= np.median(reports) / 2
    return rows[is_covered], np.unique(dates[is_covered], return_inverse=True)[1]


def hour_weights(working_hours: Array, period_hours: Array, clock_h: Array, dates: Array) -> csr_array:
    """The weights w in the equivalent level of each night or day, L = 10 lg Σ w 10^(L_hour / 10).

    Parameters
    ----------
    working_hours : ndarray, shape (24,)
        The share of each hour of the day in which the source runs.
    period_hours : ndarray of bool, shape (24,)
    clock_h, dates : ndarray of int, shape (hour,)
        Each report's hour of the day, and its date from `period_dates`.

    Returns
    -------
    csr_array, shape (date, hour)
        Each row adds up to the share of the period in which the source runs, so that gaps in the record lose no energy.
        That is divided among the reports from while it runs, or else among all.
    """
    weights = working_hours[clock_h] + _IDLE_SHARE
    weights *= working_hours[period_hours].mean() / np.bincount(dates, weights)[dates]
    return csr_array((weights, (dates, np.arange(len(dates)))))
