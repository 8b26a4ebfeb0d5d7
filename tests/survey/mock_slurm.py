"""Stands in for sbatch and squeue at a site with limits and a hidden partition. No job runs."""

import json
import os
import re
import sys
from pathlib import Path

program, *arguments = sys.argv[1:]
record = Path(os.environ["SLURM_CONF"])
site = json.loads(record.read_text())

if program == "squeue":
    if "--all" in arguments and "SQUEUE_STATES" not in os.environ:
        print(*site["held"], sep="\n")
    sys.exit()

is_trial = "--test-only" in arguments
request = " ".join(arguments) if is_trial else Path(arguments[0]).read_text()
array = re.search(r"--array=0-(\d+)(?:%(\d+))?", request)
count = int(array[1]) + 1 if array else 1
if array and count > site["array_size"]:
    sys.exit("sbatch: error: Batch job submission failed: Invalid job array specification")
if len(site["held"]) + count > site["submit_limit"]:
    sys.exit(
        "sbatch: error: AssocMaxSubmitJobLimit\n"
        "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy"
    )
if not is_trial:
    number = len(site["submissions"]) + 1
    site["held"] += [f"{number}_{task}" for task in range(count)] if array else [str(number)]
    site["submissions"].append(
        {
            "count": count,
            "at_once": int(array[2]) if array else 1,
            "script": request,
            "variables": [name for name in os.environ if name.startswith(("SLURM", "SBATCH"))],
        }
    )
    record.write_text(json.dumps(site))
    print("Submitted batch job", number)
