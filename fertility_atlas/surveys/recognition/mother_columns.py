"""Whether a column of a roster leads from children to their mothers, by all of the file's rows."""

from collections.abc import Sequence

import pandas as pd

from fertility_atlas.files.database import Connection
from fertility_atlas.files.table import Table, as_text

_YOUNGEST_MOTHER = 10


def count_mother_links(
    table: Table, household: Sequence[str], line: str, age: str, sex: str, column: str
) -> pd.DataFrame:
    """Count the `people` of a roster by where `column`, read as their mother's line, leads.

    `is_child` is under 10. One who `names_line` has a number above 0 in the column. If that line
    `is_found` in the household, it has a `sex`, as the file writes it, and `is_old_enough` or not.
    """
    keys = ", ".join(map(table.sql_name, dict.fromkeys(household)))

    def number(name: str) -> str:
        return f"TRY_CAST(replace({table.sql_name(name)}::VARCHAR, ',', '.') AS DOUBLE)"

    def read(connection: Connection) -> pd.DataFrame:
        columns = list(dict.fromkeys([*household, line, age, sex, column]))
        people = (
            f"SELECT hash({keys}) AS household, {number(line)} AS line, {number(age)} AS age, "
            f"{table.sql_name(sex)} AS sex, {number(column)} AS mother_line "
            f"FROM {table.relation(connection, columns, numbered=False)}"
        )
        return connection.sql(
            f"WITH people AS MATERIALIZED ({people}), "
            "lines AS (SELECT household, line, max(age) AS age, any_value(sex) AS sex "
            "FROM people GROUP BY ALL) "
            f"SELECT coalesce(child.age < {_YOUNGEST_MOTHER}, false) AS is_child, "
            "coalesce(child.mother_line > 0, false) AS names_line, "
            "mother.line IS NOT NULL AS is_found, mother.sex AS sex, "
            f"coalesce(mother.age - child.age >= {_YOUNGEST_MOTHER}, false) AS is_old_enough, "
            "count(*) AS people FROM people child LEFT JOIN lines mother ON child.mother_line > 0 "
            "AND mother.household = child.household AND mother.line = child.mother_line "
            "GROUP BY ALL"
        ).df()

    links = table.query(read)
    return links.assign(sex=as_text(links["sex"]))


def share_with_trait(links: pd.DataFrame, among: str, trait: pd.Series) -> float:
    """The share with a trait, of the people who are marked in the column `among`."""
    people = links["people"][links[among]]
    return float(people[trait].sum() / max(people.sum(), 1))
