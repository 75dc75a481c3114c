"""Maps that are derived from the noise stage's own."""

from dataclasses import replace

from engine.field import Field
from engine.norms import NOISE_NORMS, noise_limit
from engine.stages.base import AnyMapSet, derived_maps
from engine.stages.noise._facades import INDOORS, window_losses_db
from engine.stages.noise._quantities import indicator_of, level_label


def indoor_maps(maps: AnyMapSet, window: str) -> AnyMapSet:
    """The level in a room that has its window at each place; `window` is 'open' or 'closed'."""
    norms = maps.study.norms
    loss_db = window_losses_db(maps.study.noise)[window]
    fields = {}
    for name in INDOORS:
        outdoors = maps.fields[name]
        fields[name] = replace(
            outdoors,
            name=f"{name}_window_{window}",
            label=level_label(outdoors.quantity, NOISE_NORMS[norms.noise]["day_hours"], window),
            limit=noise_limit(norms, indicator_of(outdoors.quantity), indoors=True),
            quantity=replace(outdoors.quantity, view="indoors", title=f"{outdoors.title} indoors"),
        )
    return derived_maps(maps, fields, lambda levels: levels - loss_db)


def excess_over_limit(maps: AnyMapSet, field: Field) -> AnyMapSet:
    """One field with a limit, less that limit."""
    assert field.limit
    limit_db = field.limit.value
    excess = replace(
        field,
        name=f"{field.name}_excess",
        label=f"{field.label}, over the {field.limit.kind}",
        unit="dB",
        limit=replace(field.limit, value=0.0),
        quantity=replace(field.quantity, view="excess"),
    )
    return derived_maps(maps, {field.name: excess}, lambda levels: levels - limit_db)
