"""The format number that stored plans, answers and settings carry."""

from metavrp.model.errors import InputError, require_whole

FORMAT = 1
# Of a file with a plan for a planner's day, which a reader of format 1 would misjudge.
DAY_FORMAT = 2


def require_readable(version: int) -> None:
    require_whole("format", version, least=1)
    if version > DAY_FORMAT:
        raise InputError(f"the file has format {version}, but this metavrp reads {DAY_FORMAT}: upgrade it")
