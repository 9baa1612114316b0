"""The results that every study has, and its table of claims."""

from collections.abc import Iterable
from typing import Protocol

import pandas as pd

from ..scenario.schema import Scenario

# The claim, what the paper says, what our runs say, and whether it holds.
Claim = tuple[str, str, str, bool]


class Findings(Protocol):
    """A study's results. They also have a table for each name in the study's `TABLES`."""

    @property
    def quick(self) -> bool: ...

    @property
    def claims(self) -> pd.DataFrame: ...

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """The scenarios that were run, by name."""
        ...


def claims_table(claims: Iterable[Claim]) -> pd.DataFrame:
    """Return the table of `claims.csv`."""
    table = pd.DataFrame(list(claims), columns=["claim", "published", "ours", "holds"])
    return table.astype({"holds": bool})
