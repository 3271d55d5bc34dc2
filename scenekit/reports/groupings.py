"""What calls can be counted by. It stands alone so that ``--help`` need import nothing else."""

from typing import Literal, get_args

Grouping = Literal["sound", "site", "day", "hour"]
GROUPINGS: tuple[Grouping, ...] = get_args(Grouping)
