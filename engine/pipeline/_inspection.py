"""What a study's files hold."""

from typing import Any

from engine.pipeline._estimate import estimate
from engine.pipeline._pipeline import site_of
from engine.site.load import layer_facts, site_facts
from engine.study import Study
from engine.weather import load_weather


def inspect_study(study: Study) -> dict[str, Any]:
    """What was read, repaired and assumed: the keys of `leeward inspect --json`."""
    site = site_of(study)
    weather = load_weather(study.weather)
    facts = site_facts(site) | ({"weather": weather.record.facts()} if weather.record else {})
    facts |= {"layers": layer_facts(study.site), "estimate": estimate(site, study, weather).facts()}
    return facts | {"notices": list(dict.fromkeys(map(str, [*study._notices, *site.notices, *weather.notices])))}
