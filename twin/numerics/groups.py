"""Sums over groups of records."""

import numpy as np

from twin.core import Array


class GroupSums:
    """For each of `count` groups, the sum of the records that have its number in `groups`, times their `weights`.

    It passes once over the data and keeps their precision, which `np.add.reduceat` does far more slowly.
    """

    def __init__(self, groups: Array, count: int, weights: Array) -> None:
        self._groups, self._count, self._weights = groups.astype(np.int32), count, weights
        self._members: dict[np.dtype, Array] = {}

    def __call__(self, records: Array) -> Array:
        from scipy.sparse import csc_array

        if records.ndim == 1 and not np.iscomplexobj(records):
            return np.bincount(self._groups, self._weights * records, self._count)
        rows = np.ascontiguousarray(records, np.result_type(records, np.float32)).reshape(len(records), -1)
        if (real := rows.real.dtype) not in self._members:
            parts = self._weights.astype(real), self._groups, np.arange(len(rows) + 1, dtype=np.int32)
            self._members[real] = csc_array(parts, shape=(self._count, len(rows)))
        sums = self._members[real] @ rows.view(real)
        return np.asarray(sums.view(rows.dtype).reshape(self._count, *records.shape[1:]))
