"""A table with a row for each salesman."""

from mtsp_gpu.io.tabular.fleets.columns import ROLES
from mtsp_gpu.io.tabular.fleets.rows import fleet_among
from mtsp_gpu.io.tabular.fleets.salesmen import by_skills, with_fleet

__all__ = ["ROLES", "by_skills", "fleet_among", "with_fleet"]
