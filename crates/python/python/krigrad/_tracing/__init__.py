"""Runs a user's function on stand-ins for arrays, and records its steps for Rust to replay.

| file | job |
| --- | --- |
| `recording`, `traced` | the steps, and the stand-in |
| `ufuncs`, `special` | elementwise functions, of NumPy and of scipy.special |
| `shapes`, `indexing`, `reductions`, `ordering`, `algebra` | NumPy's other functions |
| `parameters`, `graph` | what a function is given |
| `derivatives`, `primitives`, `distances` | derivatives, functions that Python computes, and one fusion |
"""

# Importing these fills the tables that `Traced` looks NumPy's functions up in.
from . import algebra, indexing, ordering, reductions, shapes, special, ufuncs

__all__ = ["algebra", "indexing", "ordering", "reductions", "shapes", "special", "ufuncs"]
