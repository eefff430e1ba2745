"""With a COUNT or nothing, it runs the study. With KIND SEED, it replays one test."""

import logging
import sys

from tests.simulation.study import KINDS, one, study, table

if __name__ == "__main__":
    if sys.argv[1:2] and sys.argv[1] in KINDS:
        logging.basicConfig(level=logging.INFO, format="%(message)s")
        print(one(sys.argv[1], int(sys.argv[2])))
    else:
        verdicts = study(int(sys.argv[1]) if sys.argv[1:] else 10_000, sys.argv[2:] or KINDS)
        print(table(verdicts))
        sys.exit(any(verdict.grade == "broken" for verdict in verdicts.values()))
