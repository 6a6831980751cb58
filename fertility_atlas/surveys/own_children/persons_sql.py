"""SQL for the persons of a household roster, with the checks of their rows."""

from estimators.notices import Refusal, note
from fertility_atlas.surveys.scanning.scan import USED, Scan

FEMALE = 2


def checked_sex(scan: Scan) -> str:
    """SQL for the sex, which must be 1 or 2."""
    sex = scan.role("sex")
    scan.check(
        f"{sex} IS NULL OR {sex} NOT IN (1, {FEMALE})",
        note("a sex other than 1 (male) or 2 (female)"),
        "sex",
    )
    return sex


class Persons:
    """SQL for the checked persons of a roster."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.sex = checked_sex(scan)
        self.age = scan.role("age", "age")
        scan.check(
            f"{self.age} IS NULL OR {self.age} NOT BETWEEN 0 AND 130",
            note("a missing or impossible age"),
            "age",
        )
        self.line, self.mother_line = scan.role("line"), scan.role("mother_line")
        scan.check(f"{self.line} IS NULL OR {self.line} < 1", note("no line number"), "line")
        self.weight = scan.check_design()
        # Household numbers may restart in each area, stratum or cluster.
        self.household = scan.sql_names("area", "stratum", "cluster", "household")

    def same_household(self) -> str:
        """SQL for whether the rows `child` and `mother` are of one household."""
        return " AND ".join(f"child.{name} = mother.{name}" for name in self.household)

    def refuse_repeats(self) -> None:
        """Refuse two persons with the same household and line."""
        keys = ", ".join([*self.household, self.line])
        query = (
            f"SELECT list(row ORDER BY row) FROM {self.scan.rows(numbered=True)} "
            f"WHERE verdict = {USED} GROUP BY {keys} HAVING count(*) > 1 ORDER BY 1 LIMIT 1"
        )
        if repeated := self.scan.connection.sql(query).fetchall():
            raise Refusal(
                "{file}: rows {rows} have the same household and line number, so mothers cannot be "
                "told apart. Give the household role every column that identifies a household.",
                file=self.scan.table.name,
                rows=[str(row) for row in repeated[0][0]],
            )
