"""The DuckDB databases in which queries run."""

import glob
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from fertility_atlas.storage import temporary_files

Connection = duckdb.DuckDBPyConnection
# To start a database takes longer than most queries of a survey, so an emptied one is used again.
_idle_databases: deque[Connection] = deque(maxlen=2)


def sql_path(path: Path) -> str:
    """A path as an SQL string that names this one file."""
    return "'" + glob.escape(str(path.resolve())).replace("'", "''") + "'"


def sql_text(text: str) -> str:
    """SQL for a text, in hexadecimal, so that no user's text is ever part of a query."""
    return f"decode(from_hex('{text.encode().hex()}'))"


def _idle_or_new_database() -> Connection:
    try:
        return _idle_databases.pop()
    except IndexError:
        return duckdb.connect(
            config={
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "python_enable_replacements": False,
                "enable_external_file_cache": False,  # it would keep microdata in an idle one
            }
        )


def _keep_for_reuse(database: Connection) -> None:
    try:
        database.execute("SET temp_directory = ''")
    except duckdb.Error:  # one that has spilled cannot leave its folder
        database.close()
    else:
        _idle_databases.append(database)


@contextmanager
def connect(memory_limit: str = "1GB") -> Iterator[Connection]:
    """A private database that spills to a private folder and never downloads an extension.

    Tables that are made in it must be TEMP, and so go with the connection.
    """
    database = _idle_or_new_database()
    with temporary_files.new_folder() as spill_folder:
        try:
            database.execute(f"SET memory_limit = '{memory_limit}'")
            database.execute(f"SET temp_directory = {sql_text(spill_folder)}")
            with database.cursor() as connection:
                connection.execute(
                    "SET enable_progress_bar = true; SET enable_progress_bar_print = false"
                )
                yield connection
        except BaseException:
            database.close()
            raise
        _keep_for_reuse(database)
