"""Helpers for tests that type a small table and read it."""


def rows(dataset, *names):
    return sorted(tuple(float(f"{x:.5g}") for x in row) for row in dataset.table[list(names)].to_numpy(float))


def lines(*texts):
    return "\n".join(texts) + "\n"


SN = [(300, 150000), (300, 210000), (350, 70000), (350, 90000), (400, 30000), (400, 41000)]
SN_ROWS = [f"{stress};{cycles}" for stress, cycles in SN]
PER_CENT = {3: ("0,3", "0,6", "0,9", "1,2"), 6: ("0,6", "1,2", "1,8", "2,4")}
HOURS = ("0", "1", "30", "72")
SIDE_BY_SIDE = [";".join(row) for row in zip(HOURS, PER_CENT[3], PER_CENT[6], strict=True)]
CREEP_HEAD = "temperature;stress;time;strain"
