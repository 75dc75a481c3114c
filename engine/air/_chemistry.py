"""From NOx to NO2. Concentrations are in µg/m³, with NOx counted as NO2."""

import numpy as np

from engine.common import Array, kernel

_FIXED_SHARE = 0.8  # as in public programs for Russian permit calculations
# The US EPA's Ambient Ratio Method 2: NO2/NOx as a polynomial in NOx, from the constant term up, as in AERMOD's source.
_ARM2 = (1.2441, -2.7383e-3, -5.6062e-6, 3.4555e-8, -5.8345e-11, 4.2795e-14, -1.1723e-17)
# The release that was read has a floor of 0.2. That later ones have 0.5 was not checked.
_LEAST_RATIO = 0.5
_GREATEST_RATIO = 0.9
_FLOOR_FROM = 300.0  # the polynomial has reached the floor by here


def no2_from_nox(nox: Array, method: str, background_no2: float, background_nox: float | None) -> Array:
    """The NO2 that the sources' NOx adds to the background's.

    Parameters
    ----------
    nox : ndarray
        From all sources together, without the background; µg/m³, counted as NO2.
    method : {'arm2', 'fixed'}
    background_no2 : float
        µg/m³. It is used only to find the NOx that would give it, if that is not given.
    background_nox : float or None
        µg/m³.

    Returns
    -------
    ndarray
        µg/m³, shaped as `nox`; never negative.

    Notes
    -----
    'fixed' gives 0.8 of the NOx. 'arm2' gives r(x + b) (x + b) − r(b) b for the sources' x and the background's b,
    where the ratio r is a polynomial of degree six, held between 0.5 and 0.9. It is an empirical curve for hourly
    values in the United States, and knows neither the ozone nor the time since emission. At a busy kerb it can
    give far too much.

    References
    ----------
    Podrez (2015), with the coefficients of AERMOD.
    """
    if method == "fixed":
        return _FIXED_SHARE * nox
    if method != "arm2":
        raise ValueError("The method is 'arm2' or 'fixed'.")
    if background_nox is None:
        totals = np.linspace(0, max(2 * background_no2, 1), 1000, dtype=np.float32)
        background_nox = float(np.interp(background_no2, _added(totals, 0.0), totals))
    return _added(np.ascontiguousarray(nox, np.float32).ravel(), float(background_nox)).reshape(nox.shape)


@kernel
def _ratio(nox: float) -> float:
    """NO2 over NOx by ARM2, for a total NOx in µg/m³."""
    x = min(nox, _FLOOR_FROM)
    a, b, c, d, e, f, g = _ARM2
    return min(_GREATEST_RATIO, max(_LEAST_RATIO, a + x * (b + x * (c + x * (d + x * (e + x * (f + x * g)))))))


@kernel
def _added(nox: Array, background: float) -> Array:
    out = np.empty_like(nox)
    before = _ratio(background)
    for n in range(len(nox)):
        ratio = _ratio(nox[n] + background)
        out[n] = max(0.0, ratio * nox[n] + (ratio - before) * background)
    return out
