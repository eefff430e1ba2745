"""What `rigdaq check` finds on comparing a lab file with the tests that are running."""

from config.lab import Lab
from daq.journal import FILE_NAME, Journal, RigTest
from daq.rigs.changes import Change, changes_under


def changes_under_running_tests(lab: Lab) -> list[tuple[RigTest, Change]]:
    """Empty for a lab that has no journal yet. The service may be running or not."""
    if not (lab.data_dir / FILE_NAME).exists():
        return []
    with Journal(lab.data_dir) as journal:
        return [
            (test, change) for test in journal.running_tests() for change in changes_under(lab, journal, test)
        ]
