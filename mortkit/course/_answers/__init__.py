"""The answer to each exercise and its usual mistakes, worked out from the data: a file a chapter.

Students' notebooks hold these names, so a name keeps its meaning once it is released.
"""

from mortkit.course._answers import getting_started, life_tables

KEYS = getting_started.KEYS | life_tables.KEYS
