"""Widgets tied to the workspace: each shows the value kept there, and writes a change back.

The workspace is the only state, so a choice survives any change of page or language.
"""

import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from estimators.notices import Refusal, note
from fertility_atlas import i18n
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.hosting import streamlit_internals
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.ui import progress_bar, session, show


@dataclass(frozen=True)
class Bound:
    key: str
    value: Any
    write: Callable[[Any], None]

    def then(self, follow: Callable[[], None]) -> "Bound":
        def write(value: Any) -> None:
            self.write(value)
            follow()

        return Bound(self.key, self.value, write)


def setting(*path: str | int, default: Any = None) -> Bound:
    """A key of the analysis."""
    work, location = session.workspace(), KeyPath(path)
    value = work.analysis.get(location)
    return Bound(
        ".".join(map(str, path)),
        default if value is None else value,
        lambda new: work.edit({location: None if new == [] else new}),
    )


def choice(name: str, default: Any = None) -> Bound:
    """A choice of what to look at."""
    choices = session.workspace().choices
    return Bound(name, choices.get(name, default), lambda new: choices.update({name: new}))


def guarded(action: Callable[[], object]) -> Callable[[], None]:
    """A callback that shows its progress, and whose failure becomes a message on the page."""

    def callback() -> None:
        work = session.workspace()
        try:
            with progress_bar.shown(note("Making the change")):
                action()
        except Refusal as refusal:
            work.messages.append(refusal.notice)
        except Exception as problem:
            work.messages.append(show.unexpected(problem))

    return callback


def _draw(
    widget: Callable[..., Any],
    label: str,
    bound: Bound,
    value: Any,
    identity: object = "",
    /,
    **options: Any,
) -> Any:
    """`options` must give `value` as the default too, which a new widget starts from.

    When anything but the widget has changed its value, a new widget takes its place. The old one is
    then ignored: a click that was already on its way brings its value back, as if it were a change.
    """
    name = f"{bound.key} {i18n.language.get()} {zlib.crc32(repr(identity).encode())}"
    replacements = st.session_state.setdefault("replaced widgets", Counter())

    def current_key() -> str:
        return f"{name} {replacements[name]}"

    if st.session_state.get(current_key(), value) != value:
        replacements[name] += 1
    key = current_key()
    st.session_state.setdefault(key, value)

    def write() -> None:
        if key == current_key():
            bound.write(st.session_state[key])

    return widget(show.plain(label), key=key, on_change=guarded(write), **options)


def _labelled(options: Mapping[Any, str] | Iterable[Any]) -> dict[Any, str]:
    return (
        dict(options)
        if isinstance(options, Mapping)
        else {option: str(option) for option in options}
    )


def select(
    label: str,
    bound: Bound,
    options: Mapping[Any, str] | Iterable[Any],
    none: str | None = None,
    **extra: Any,
) -> Any:
    """With `none`, the choice may be left empty, and that is what empty is called.

    With a `placeholder` it may be empty too, and shows that.
    """
    names = ({"": none} if none else {}) | _labelled(options)
    usual = None if "placeholder" in extra else next(iter(names), None)
    value = bound.value if bound.value in names else usual
    or_none = Bound(bound.key, value, lambda new: bound.write(None if none and new == "" else new))
    chosen = _draw(
        st.selectbox,
        label,
        or_none,
        value,
        names,
        options=list(names),
        index=None if usual is None else list(names).index(value),
        format_func=names.get,
        **extra,
    )
    return None if none and chosen == "" else chosen


def radio(label: str, bound: Bound, options: Mapping[Any, str], **extra: Any) -> Any:
    value = bound.value if bound.value in options else None
    names = {option: show.plain(name) for option, name in options.items()}
    return _draw(
        st.radio,
        label,
        bound,
        value,
        options,
        options=list(options),
        index=None if value is None else list(options).index(value),
        format_func=names.get,
        **{"horizontal": True, **extra},
    )


def segments(label: str, bound: Bound, options: Mapping[Any, str], **extra: Any) -> Any:
    value = bound.value if bound.value in options else None
    return _draw(
        st.segmented_control,
        label,
        bound,
        value,
        options,
        options=list(options),
        default=value,
        required=True,
        format_func=options.get,
        **extra,
    )


def several(
    label: str, bound: Bound, options: Mapping[Any, str] | Iterable[Any], **extra: Any
) -> list[Any]:
    offered, value = _labelled(options), list(bound.value or [])
    names = offered | {option: str(option) for option in value if option not in offered}
    return _draw(
        st.multiselect,
        label,
        bound,
        value,
        offered,
        options=list(names),
        default=value,
        format_func=lambda option: names.get(option, option),
        placeholder=_("Choose"),
        select_all=False,
        **extra,
    )


def toggle(label: str, bound: Bound, **extra: Any) -> bool:
    return _draw(st.checkbox, label, bound, bool(bound.value), value=bool(bound.value), **extra)


def slider(label: str, bound: Bound, low: int, high: int) -> Any:
    return _draw(
        st.slider, label, bound, bound.value, value=bound.value, min_value=low, max_value=high
    )


def text(label: str, bound: Bound, **extra: Any) -> str:
    return _draw(st.text_input, label, bound, bound.value or "", value=bound.value or "", **extra)


def typed_number(typed: str) -> float:
    """Either decimal mark will do; 1.234 is read as the page's language writes it."""
    number = parse_number(typed)
    if number is None or number.value != number.value:
        raise Refusal(
            "“{text}” is not a number. Type digits, with at most one decimal mark.", text=typed
        )
    return number.read_with(i18n.localise("."))


def spelled(value: float | None) -> str:
    return "" if value is None else i18n.localise(f"{value:.10g}")


def number(label: str, bound: Bound, **extra: Any) -> None:
    """Typed as text, so that it follows the page's decimal mark and can be left empty."""
    text(
        label,
        Bound(
            bound.key,
            spelled(bound.value),
            lambda typed: bound.write(typed_number(typed) if typed.strip() else None),
        ),
        **extra,
    )


def numbers(label: str, bound: Bound, **extra: Any) -> None:
    def write(typed: str) -> None:
        bound.write([typed_number(part) for part in re.split(r";|,?\s+", typed) if part])

    text(label, Bound(bound.key, "; ".join(map(spelled, bound.value or [])), write), **extra)


def button(label: str, action: Callable[[], object], **extra: Any) -> None:
    st.button(show.plain(label), on_click=guarded(action), **extra)


def upload(
    label: str,
    key: str,
    suffixes: Sequence[str],
    add: Callable[[Workspace, str, Path], None],
    shared: Mapping[str, Path] | None = None,
) -> None:
    """A box that hands its file to `add` and is empty again; and the portal's shared files."""
    work = session.workspace()
    box = f"upload {key} {work.upload_count}"

    def take() -> None:
        file = st.session_state[box]
        work.upload_count += 1
        if file is not None:
            progress_bar.status().tell(note("Reading {file}", file=file.name))
            try:
                add(work, file.name, work.uploads.store(file))
            finally:
                streamlit_internals.forget_upload(file.file_id)
                work.delete_unused_uploads()

    with st.container(key=f"upload-{key}"):
        st.file_uploader(show.plain(label), list(suffixes), key=box, on_change=guarded(take))
    if offered := {
        name: path for name, path in (shared or {}).items() if path.suffix.lower() in suffixes
    }:
        picked = Bound(
            f"shared {key}", None, lambda name: add(work, name, offered[name]) if name else None
        )
        select(_("Or take a shared data set"), picked, list(offered), none="–")
