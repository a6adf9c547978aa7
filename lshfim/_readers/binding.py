"""A source's one layout, applied to a file whose columns may come in another order."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

from lshfim._data.layout import Field, Layout, find_column


def bound(layout: Layout, names: Sequence[Hashable]) -> Layout:
    """Columns keep their roles by name. One that the layout does not know holds items, unless those are listed."""
    if tuple(names) == layout.names:
        return layout
    known = Counter(str(name).strip().casefold() for name in names)

    def moved(positions: Sequence[int], option: str, are_needed: bool) -> tuple[int, ...]:
        wanted = [str(layout.name_of(position)) for position in positions]
        return tuple(find_column(names, name, option) for name in wanted if are_needed or name.casefold() in known)

    def moved_field(field: Field) -> list[Field]:
        n_named_so = known[str(layout.name_of(field.position)).casefold()]
        if (field.option == "quantity" and n_named_so != 1) or (field.option == "columns" and n_named_so == 0):
            return []
        return [field._replace(position=position) for position in moved([field.position], field.option, True)]

    return replace(
        layout,
        names=tuple(names),
        keys=moved(layout.keys, "transaction", layout.kind == "long"),
        skipped=moved(layout.skipped, "transaction", False),
        items=tuple(sorted(moved(layout.items, "item", True))),
        fields=tuple(own for field in layout.fields for own in moved_field(field)),
    )
