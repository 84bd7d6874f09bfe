"""The format number that stored plans, answers and settings carry."""

from metavrp.model.errors import InputError, require_whole

FORMAT = 1


def require_readable(version: int) -> None:
    require_whole("format", version, least=1)
    if version > FORMAT:
        raise InputError(f"the file has format {version}, but this metavrp reads {FORMAT}: upgrade it")
