"""What every folder needs: checks, the numba decorator, and the loop over units."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
