"""The names of columns, from a header of one or several rows."""

from collections import Counter

PART_SEPARATOR = " / "  # between the lines of a heading that spans several rows


def names_from_header(lines: list[list[str]], positions: list[int]) -> list[str]:
    """A distinct name for the column at each position. `lines` are the header's rows of cells."""
    parts_by_position: dict[int, list[str]] = {position: [] for position in positions}
    for depth, cells in enumerate(lines):
        heading = ""
        for position, parts in parts_by_position.items():
            is_first = position == positions[0]
            has_heading_below = any(lower[position] for lower in lines[depth + 1 :])
            text = " ".join(cells[position].split())
            # A merged cell stands over the blanks to its right that have a heading below them.
            if text or not has_heading_below:
                heading = text
            if heading and heading not in parts:
                parts.append(heading)
            if is_first and not has_heading_below:
                heading = ""
    names = [
        PART_SEPARATOR.join(parts) or f"#{position + 1}"
        for position, parts in parts_by_position.items()
    ]
    return number_repeats(names)


def number_repeats(names: list[str]) -> list[str]:
    """Number every copy of a repeated name, so that the bare name picks none of them."""
    copies = Counter(names)
    copies_so_far = Counter[str]()
    distinct_names = []
    for name in names:
        copies_so_far[name] += 1
        distinct_names.append(f"{name} #{copies_so_far[name]}" if copies[name] > 1 else name)
    return distinct_names
