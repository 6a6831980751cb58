"""The controls that every uploaded table shares: how to read it, its roles and its areas."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from estimators.notices import Refusal
from fertility_atlas.figures.tables.readable_tables import readable_table
from fertility_atlas.files.formats.opening import SeveralMembers
from fertility_atlas.files.parsed_columns import AmbiguousFile
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.hosting.workspace import Workspace
from fertility_atlas.i18n import _
from fertility_atlas.places.area_labels import Unmatched
from fertility_atlas.places.repeated_areas import SeveralRows
from fertility_atlas.settings.analysis import KeyPath
from fertility_atlas.settings.roles import MULTI_COLUMN_ROLES, ROLES
from fertility_atlas.surveys.scanning.scan import InvalidRows
from fertility_atlas.ui import column_layout, show, widgets
from fertility_atlas.ui.forms import area_matches, reading_options
from fertility_atlas.ui.forms.reading_options import column_names
from fertility_atlas.ui.widgets import Binding, setting
from geodata.names.matching import Matching

_PREVIEW_ROWS = 5
_PREVIEW_COLUMNS = 60
_OPENING_SETTINGS = ("sheet", "header_row", "encoding", "member")


def _role_label(role: str) -> str:
    """A role's label. Messages name a role by its key, which is added if the label lacks it."""
    label = _(ROLES[role])
    return label if role in label.lower().split() else f"{label} · {role}"


class SourceForm:
    """The controls of the file at `path` in the settings.

    `guess_again` finds the columns' roles anew, after a change to how the file is opened.
    """

    def __init__(
        self, workspace: Workspace, path: KeyPath, guess_again: Callable[[], None] = lambda: None
    ) -> None:
        self.workspace = workspace
        self.path = path
        self.guess_again = guess_again
        self.source = workspace.analysis.get(path)
        self.key = ".".join(map(str, path))

    def open(self) -> Table | None:
        """Preview the table, or say why it cannot be opened."""
        try:
            table = self.workspace.runner.table(self.source)
            if len(table.sheets) > 1:
                widgets.select(
                    _("Sheet"),
                    setting(*self.path, "sheet").then(self.guess_again),
                    table.sheets,
                    none=_("Automatic"),
                    width=300,
                )
            head = table.sample.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
        except Refusal as refusal:
            self.refused(refusal)
            if any(getattr(self.source, key) for key in _OPENING_SETTINGS):
                defaults = {(*self.path, key): None for key in _OPENING_SETTINGS}
                widgets.button(
                    _("Read it automatically again"),
                    lambda: self.workspace.edit(defaults),
                    key=f"{self.key} reset",
                )
            return None
        names = column_names(table)
        show.table(
            readable_table((names[column], as_text(cells), None) for column, cells in head.items()),
            _("The first rows of {file}", file=table.name),
        )
        return table

    def roles(
        self,
        table: Table,
        roles: Iterable[str],
        required: Iterable[str] = (),
        several: Collection[str] = MULTI_COLUMN_ROLES,
    ) -> None:
        """Draw the choice of a column for each role, or of many for those in `several`."""
        names = column_names(table)
        for cell, role in column_layout.cells(list(roles), per_row=4):
            binding = setting(*self.path, "columns", role, default=[])
            columns = binding.value
            with suppress(Refusal):
                columns = table.resolve(columns)
            write = binding.write
            if role in ("estimate", "births"):
                write = partial(self.choose_figures, role)
            label = _role_label(role) + (" *" if role in required else "")
            with cell:
                if role in several:
                    widgets.multiselect(label, Binding(binding.key, columns, write), names)
                else:
                    first_column = Binding(binding.key, next(iter(columns), None), write)
                    widgets.select(label, first_column, names, none="–")

    def choose_figures(self, role: str, columns: list[str] | str | None) -> None:
        """Set the column of births or estimates, and forget which rate the old column held."""
        self.workspace.edit(
            {(*self.path, "columns", role): columns or None, (*self.path, "indicator"): None}
        )

    def options(self, table: Table) -> None:
        """Draw the filters, recodes and reading options."""
        reading_options.draw(self.workspace, self.path, table, self.guess_again)

    def refused(self, refusal: Refusal) -> None:
        """Draw a refusal, with the control that answers it."""
        show.error(refusal.notice)
        if isinstance(refusal, AmbiguousFile):
            question = reading_options.questions()[refusal.setting]
            binding = setting(*self.path, refusal.setting)
            widgets.radio(
                question.label, replace(binding, key=f"{binding.key} asked"), question.answers
            )
        elif isinstance(refusal, SeveralMembers):
            widgets.select(
                _("Table in the zip"),
                setting(*self.path, "member").then(self.guess_again),
                refusal.names,
                none="–",
                width=400,
            )
        elif isinstance(refusal, SeveralRows):
            self.one_value(refusal.column, refusal.values, refusal.column, "–")
        elif isinstance(refusal, InvalidRows):
            # A survey's second file, of births, follows the survey's own setting.
            owner = self.path if hasattr(self.source, "invalid_rows") else self.path[:-1]
            widgets.button(
                _("Leave such rows out, and say so"),
                lambda: self.workspace.edit({(*owner, "invalid_rows"): "leave_out"}),
                key=f"{self.key} leave rows",
            )
        elif isinstance(refusal, Unmatched):
            self.areas(refusal.matching)

    def one_value(self, column: str, values: list[str], label: str, none: str) -> None:
        """Draw a filter that keeps one of a column's values."""
        binding = setting(*self.path, "filter", column, default=[])
        first_value = Binding(
            f"{binding.key} one {none}", next(iter(binding.value), None), binding.write
        )
        widgets.select(label, first_value, values, none=none, width=300)

    def areas(self, matching: Matching | None) -> None:
        """Draw how the file's labels were matched to the map's areas."""
        area_matches.draw(self.workspace, self.path, matching)
