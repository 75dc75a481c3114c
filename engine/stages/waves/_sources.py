"""Traffic and plant in the one period that a wave study is for."""

from dataclasses import replace

import numpy as np

from engine.common import PERIOD_HOURS, PERIOD_OF_HOUR, hours_of
from engine.noise import Emitters
from engine.stages.noise import RUNNING_DAY, RUNNING_NIGHT, NoiseSources

PERIOD_WORDS = {"day": "by day", "night": "at night"}


def in_period(sources: NoiseSources, period: str, day_hours: int) -> Emitters:
    """With one period: traffic at its mean, and plant at full power if it runs at all."""
    power = sources.emitters.power
    if is_traffic(sources):
        hours = np.bincount(PERIOD_OF_HOUR[hours_of(period, day_hours)], minlength=len(PERIOD_HOURS))
        power = hours @ power / hours.sum()
    else:
        power = power[:, RUNNING_DAY if period == "day" else RUNNING_NIGHT]
    return replace(sources.emitters, power=power[:, None], vehicle_power=None)


def is_traffic(sources: NoiseSources) -> bool:
    return sources.kinds[0] in ("road", "railway")
