"""The YAML problem language.

Text becomes trees: `document`, `tokens`, `parser`, `syntax`, `outline`. An expression is then evaluated once for
a whole `frame` of index values, which `loops` and `joins` build: by `data` if it has no variables, and otherwise
by `expressions` into `forms`, whose terms `assembly` turns into the model's families. `builder` sets the order,
and hands statements without indices to `patterns`, which gives like ones a frame of their own.
"""

from cpre.formats.yaml.reader import read

__all__ = ["read"]
