"""Evenly spaced parts of the field campaigns that `make validate` runs whole.

The bounds are just short of Leeward's own scores on these parts, which differ from those of the whole.
"""

from validation.air import kincaid, prairie_grass, scores


def test_every_ninth_run_of_prairie_grass(shared):
    count, fac2, bias, nmse = scores(*prairie_grass(shared / "reference/dispersion", every=9))
    assert count == 25
    assert fac2 >= 0.79
    assert abs(bias) <= 0.21
    assert nmse <= 0.5


def test_every_twelfth_hour_of_kincaid(shared):
    count, fac2, bias, nmse = scores(*kincaid(shared / "reference/dispersion", every=12))
    assert count == 25
    assert fac2 >= 0.79
    assert abs(bias) <= 0.06
    assert nmse <= 0.35
