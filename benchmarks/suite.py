"""Play every floor and reference of the suite on all test days, and compare them with the record.

    python benchmarks/suite.py synthetic real

It exits with 1 if any differs. A track that this version has not recorded yet is recorded.
"""

import json
import sys
import time

from flexmarket import load_scenario
from flexmarket.core.files import write_text
from flexmarket.evaluation.suites import RECORD_FILE, TRACKS, VERSION, Suite, measure_record

# In units of the score.
TOLERANCE = 1e-3


def agrees(track: str) -> bool:
    scenario, start = load_scenario(TRACKS[track]), time.process_time()
    found = measure_record(scenario)
    print(f"{track}: played in {time.process_time() - start:.0f} CPU-s")
    record = {"version": VERSION, "tracks": {}}
    if RECORD_FILE.exists():
        record = json.loads(RECORD_FILE.read_bytes())
    if track not in record["tracks"]:
        record["tracks"][track] = found
        write_text(RECORD_FILE, json.dumps(record, indent=2) + "\n")
        print(f"recorded in {RECORD_FILE}")
    tasks, misses = Suite(track, scenario, record["tracks"][track]), []
    for name, values in found["tasks"].items():
        floor, reference = values["floor_value"], values["reference_value"]
        zero, one = tasks[name].normalise(floor), tasks[name].normalise(reference)
        print(f"{name}: floor {floor:.5f} scores {zero:z.5f}, reference {reference:.5f} {one:.5f}")
        misses += [abs(zero), abs(one - 1)]
    print(tasks.doubt or "The scenario is the recorded one.")
    return max(misses) <= TOLERANCE and not tasks.doubt


if __name__ == "__main__":
    verdicts = [agrees(track) for track in sys.argv[1:] or ["synthetic"]]
    sys.exit(0 if all(verdicts) else 1)
