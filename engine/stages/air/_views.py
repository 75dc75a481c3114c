"""Maps that are derived from an air stage's own."""

from dataclasses import replace

from engine.field import Field
from engine.stages.base import AnyMapSet, derived_maps


def share_of_limit(maps: AnyMapSet, field: Field) -> AnyMapSet:
    """One field with a limit, divided by it."""
    assert field.limit
    limit = field.limit.value
    share = replace(
        field,
        name=f"{field.name}_share",
        unit=f"× {field.limit.kind}",
        limit=replace(field.limit, value=1.0),
        quantity=replace(field.quantity, view="share_of_limit", background=field.quantity.background / limit),
    )
    return derived_maps(maps, {field.name: share}, lambda values: values / limit)
