"""Validated, immutable descriptions of problems and of their answers."""

from collections.abc import Callable
from typing import Any

# The reader behind `Instance.from_frame`. Readers import the model, so the package's top level sets this.
read_frame: Callable[..., Any]
