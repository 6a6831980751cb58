"""Widgets tied to the workspace: each shows the value kept there, and writes a change back.

The workspace is the only state, so a choice survives any change of page or language.
"""

import math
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
from fertility_atlas.ui import download_offers, progress_bar, session, show


@dataclass(frozen=True)
class Binding:
    """A widget's tie to the workspace: its key, the value to show, and how to store a new one."""

    key: str
    value: Any
    write: Callable[[Any], None]

    def then(self, action: Callable[[], None]) -> "Binding":
        """The same binding, which calls `action` after each write."""

        def write(value: Any) -> None:
            self.write(value)
            action()

        return Binding(self.key, self.value, write)


def setting(*path: str | int, default: Any = None) -> Binding:
    """The binding to a key of the analysis."""
    workspace = session.workspace()
    location = KeyPath(path)
    value = workspace.analysis.get(location)
    return Binding(
        ".".join(map(str, path)),
        default if value is None else value,
        lambda new: workspace.edit({location: None if new == [] else new}),
    )


def choice(name: str, default: Any = None) -> Binding:
    """The binding to a choice of what to look at, which changes no number."""
    choices = session.workspace().choices
    return Binding(name, choices.get(name, default), lambda new: choices.update({name: new}))


def guarded_callback(action: Callable[[], object]) -> Callable[[], None]:
    """A callback that shows its progress, and whose failure becomes a message on the page."""

    def callback() -> None:
        download_offers.of_this_tab().count_change()
        workspace = session.workspace()
        try:
            with progress_bar.showing(note("Making the change")):
                action()
        except Refusal as refusal:
            workspace.messages.append(refusal.notice)
        except Exception as problem:
            workspace.messages.append(show.report_unexpected(problem))

    return callback


def _draw(
    widget: Callable[..., Any],
    label: str,
    binding: Binding,
    value: Any,
    identity: object = "",
    /,
    **options: Any,
) -> Any:
    """Draw a widget that shows `value`, and return what it shows.

    `options` must give `value` as the default too, which a new widget starts from.

    When anything but the widget has changed its value, a new widget takes its place. The old one is
    then ignored: a click that was already on its way brings its value back, as if it were a change.
    """
    name = f"{binding.key} {i18n.language.get()} {zlib.crc32(repr(identity).encode())}"
    replacements = st.session_state.setdefault("replaced widgets", Counter())

    def current_key() -> str:
        return f"{name} {replacements[name]}"

    if st.session_state.get(current_key(), value) != value:
        replacements[name] += 1
    key = current_key()
    st.session_state.setdefault(key, value)

    def write() -> None:
        if key == current_key():
            binding.write(st.session_state[key])

    return widget(show.plain(label), key=key, on_change=guarded_callback(write), **options)


def _labels_of(options: Mapping[Any, str] | Iterable[Any]) -> dict[Any, str]:
    if isinstance(options, Mapping):
        return dict(options)
    return {option: str(option) for option in options}


def select(
    label: str,
    binding: Binding,
    options: Mapping[Any, str] | Iterable[Any],
    none: str | None = None,
    **extra: Any,
) -> Any:
    """Draw a drop-down list, and return the option that is selected.

    With `none`, the choice may be left empty, and that is what empty is called. With a
    `placeholder` it may be empty too, and shows that.
    """
    names = ({"": none} if none else {}) | _labels_of(options)
    default = None if "placeholder" in extra else next(iter(names), None)
    value = binding.value if binding.value in names else default
    empty_as_none = Binding(
        binding.key, value, lambda new: binding.write(None if none and new == "" else new)
    )
    selected = _draw(
        st.selectbox,
        label,
        empty_as_none,
        value,
        names,
        options=list(names),
        index=None if default is None else list(names).index(value),
        format_func=names.get,
        **extra,
    )
    return None if none and selected == "" else selected


def radio(label: str, binding: Binding, options: Mapping[Any, str], **extra: Any) -> Any:
    value = binding.value if binding.value in options else None
    names = {option: show.plain(name) for option, name in options.items()}
    return _draw(
        st.radio,
        label,
        binding,
        value,
        options,
        options=list(options),
        index=None if value is None else list(options).index(value),
        format_func=names.get,
        **{"horizontal": True, **extra},
    )


def segments(label: str, binding: Binding, options: Mapping[Any, str], **extra: Any) -> Any:
    value = binding.value if binding.value in options else None
    return _draw(
        st.segmented_control,
        label,
        binding,
        value,
        options,
        options=list(options),
        default=value,
        required=True,
        format_func=options.get,
        **extra,
    )


def multiselect(
    label: str, binding: Binding, options: Mapping[Any, str] | Iterable[Any], **extra: Any
) -> list[Any]:
    """Draw a list from which several options can be chosen, and return them."""
    offered_names = _labels_of(options)
    value = list(binding.value or [])
    names = offered_names | {option: str(option) for option in value if option not in offered_names}
    return _draw(
        st.multiselect,
        label,
        binding,
        value,
        offered_names,
        options=list(names),
        default=value,
        format_func=lambda option: names.get(option, option),
        placeholder=_("Choose"),
        select_all=False,
        **extra,
    )


def checkbox(label: str, binding: Binding, **extra: Any) -> bool:
    return _draw(
        st.checkbox, label, binding, bool(binding.value), value=bool(binding.value), **extra
    )


def slider(label: str, binding: Binding, low: int, high: int) -> Any:
    return _draw(
        st.slider, label, binding, binding.value, value=binding.value, min_value=low, max_value=high
    )


def text(label: str, binding: Binding, **extra: Any) -> str:
    return _draw(
        st.text_input, label, binding, binding.value or "", value=binding.value or "", **extra
    )


def parse_typed_number(typed: str) -> float:
    """Read a typed number. Either decimal mark will do; 1.234 follows the page's language."""
    number = parse_number(typed)
    if number is None or math.isnan(number.value):
        raise Refusal(
            "“{text}” is not a number. Type digits, with at most one decimal mark.", text=typed
        )
    return number.read_with(i18n.localise("."))


def number_text(value: float | None) -> str:
    """A number as the analyst would type it in the page's language."""
    return "" if value is None else i18n.localise(f"{value:.10g}")


def number(label: str, binding: Binding, **extra: Any) -> None:
    """Draw a box for a number. It takes text, to follow the page's decimal mark and to be empty."""

    def write(typed: str) -> None:
        binding.write(parse_typed_number(typed) if typed.strip() else None)

    text(label, Binding(binding.key, number_text(binding.value), write), **extra)


def numbers(label: str, binding: Binding, **extra: Any) -> None:
    """Draw a box for a list of numbers, with semicolons or spaces between."""

    def write(typed: str) -> None:
        binding.write([parse_typed_number(part) for part in re.split(r";|,?\s+", typed) if part])

    text(
        label,
        Binding(binding.key, "; ".join(map(number_text, binding.value or [])), write),
        **extra,
    )


def button(label: str, action: Callable[[], object], **extra: Any) -> None:
    st.button(show.plain(label), on_click=guarded_callback(action), **extra)


def upload(
    label: str,
    key: str,
    suffixes: Sequence[str],
    add: Callable[[Workspace, str, Path], None],
    shared: Mapping[str, Path] | None = None,
) -> None:
    """Draw a box that hands its file to `add` and is empty again, and the portal's shared files."""
    workspace = session.workspace()
    box_key = f"upload {key} {workspace.upload_count}"

    def take_upload() -> None:
        file = st.session_state[box_key]
        workspace.upload_count += 1
        if file is not None:
            progress_bar.status().tell(note("Reading {file}", file=file.name))
            try:
                add(workspace, file.name, workspace.uploads.store(file))
            finally:
                streamlit_internals.forget_upload(file.file_id)
                workspace.delete_unused_uploads()

    with st.container(key=f"upload-{key}"):
        st.file_uploader(
            show.plain(label), list(suffixes), key=box_key, on_change=guarded_callback(take_upload)
        )
    shared_files = {
        name: path for name, path in (shared or {}).items() if path.suffix.lower() in suffixes
    }

    def take_shared(name: str | None) -> None:
        if name:
            add(workspace, name, shared_files[name])

    if shared_files:
        binding = Binding(f"shared {key}", None, take_shared)
        select(_("Or take a shared data set"), binding, list(shared_files), none="–")
