"""All that follows from one state of a project: its site, its scenarios, and what could not be used."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from engine.common import Notice
from engine.errors import InputError
from engine.project._choices import ADDED_STACKS, BASE, SAMPLE_TITLE, Choices, Row
from engine.project._district import District, LeftOut, district_of
from engine.project._files import NO_MEMORY, FileSet
from engine.site import Site
from engine.site.discover import study_keys
from engine.site.load import apply_changes
from engine.stages import Scenario
from engine.study import Change, Study, study_of_choices
from engine.weather import load_weather


class _Changed(NamedTuple):
    """A site after the changes that were `asked`, of which those `made` fit it."""

    site: Site
    asked: list[Row]
    made: tuple[Change, ...] = ()
    left_out: tuple[LeftOut, ...] = ()


@dataclass(frozen=True)
class Derived:
    """It has no `district` and no `scenarios` while there are no files, or a `problem` with them."""

    choices: Choices
    files: FileSet
    problem: str | None = None
    district: District | None = None
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    changed: dict[str, _Changed] = field(default_factory=dict)

    @property
    def left_out(self) -> list[LeftOut]:
        own = self.district.left_out if self.district else ()
        return [*own, *(item for found in self.changed.values() for item in found.left_out)]


def derive(choices: Choices, files: FileSet, scratch: Path, known: Derived | None = None) -> Derived:
    """What is the same as in `known` is not worked out again, and stays the same object. Raises OSError."""
    if files.problem or not choices.files:
        return Derived(choices, files, files.problem)
    try:
        district = district_of(choices, files, scratch, known.district if known else None)
        weather_keys = study_keys(files.roles)["weather"] | choices.settings.get("weather", {})
        study = study_of_choices(choices.settings | {"site": district.spec, "weather": weather_keys})
        weather = load_weather(study.weather)
    except InputError as error:
        return Derived(choices, files, str(error))
    except MemoryError:
        return Derived(choices, files, NO_MEMORY)
    study._notices = (*files.notices, *_notices(choices, files, district))
    before = known if known and known.district is district else Derived(choices, files)
    changed = {}
    scenarios = {}
    for name, changes in [(BASE, []), *choices.scenarios.items()]:
        changed[name] = _changed(district.site, changes, before.changed.get(name))
        own = study.model_copy(update={"changes": changed[name].made})
        own._title = choices.title if name == BASE else f"{choices.title}: {name}"
        old = before.scenarios.get(name)
        if old and old.site is changed[name].site and _is_same(old.study, own):
            scenarios[name] = old
        else:
            scenarios[name] = Scenario(changed[name].site, own, weather)
    return Derived(choices, files, None, district, scenarios, changed)


def refuse_worse(new: Derived, old: Derived) -> None:
    """A change may not stop a project that works, nor bring a choice that would be left out."""
    if old.district and new.problem:
        raise InputError(new.problem)
    for item in new.left_out:
        if _is_new(item, old):
            raise InputError(f"{item.title}: {item.cause}" if item.kind in ("source", "road") else item.cause)


def _is_new(item: LeftOut, old: Derived) -> bool:
    choices = old.choices
    if item.kind in ("area", "cell"):
        return old.district is not None and not any(item[:2] == other[:2] for other in old.left_out)
    earlier = {"source": choices.sources.values(), "road": [choices.roads], "change": choices.scenarios.values()}
    return not any(item.value in rows for rows in earlier[item.kind])


def _changed(base: Site, changes: list[Row], known: _Changed | None) -> _Changed:
    """A change that no longer fits the files is left out, so that it cannot block them."""
    found = known if known and known.asked == changes[: len(known.asked)] else _Changed(base, [])
    site = found.site
    made = found.made
    left_out = found.left_out
    for row in changes[len(found.asked) :]:
        change = Change(**row)
        try:
            site = apply_changes(site, [change])
            made += (change,)
        except InputError as error:
            site = replace(site, notices=(*site.notices, Notice.warning("a change was left out. {error}", error=error)))
            left_out += (LeftOut("change", row, change.in_words(), str(error)),)
    return _Changed(site, changes, made, left_out)


def _notices(choices: Choices, files: FileSet, district: District) -> list[Notice]:
    notices = [
        Notice.warning("{title} is not used. {cause}", title=item.title, cause=item.cause) for item in district.left_out
    ]
    if files.study_file and choices.title != SAMPLE_TITLE:
        notices.append(Notice.info("The study file says which files are used, and how."))
    notices += [
        Notice.warning(
            "{file}: the copy of its table that you edited is used, so the file and its columns are not read again.",
            file=key[0],
        )
        for key in choices.sources
        if key != ADDED_STACKS
    ]
    return notices


def _is_same(old: Study, new: Study) -> bool:
    """A default that was typed may overrule a file, so it differs from one that was not."""
    return old._title == new._title and old.model_dump(exclude_unset=True) == new.model_dump(exclude_unset=True)
