"""How often a swap of limb electrodes is stated, on real ECGs whose leads are rearranged as the swap would.

python benchmarks/electrode_swaps.py "$DTL_DATA/ptb-xl-validate/records"
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtl.engines import prepare
from dtl.loading import load
from dtl.runtime.findings import POSSIBLE, PROBABLE
from measurement import ECG, MeasurementError, measure, read
from measurement.formats import derive_limb_leads, find_records

# The recorded I and II, each as weights of the true I and II. The legs differ by a few percent of lead I.
SWAPS = {
    "none": ((1, 0), (0, 1)),
    "right arm, left arm": ((-1, 0), (-1, 1)),
    "right arm, left leg": ((1, -1), (0, -1)),
    "left arm, left leg": ((0, 1), (1, 0)),
    "right arm, right leg": ((1.03, -1), (0.03, 0)),
    "left arm, right leg": ((-0.03, 1), (0, 1)),
}


def rearranged(ecg: ECG, weights: tuple[tuple[float, float], ...]) -> ECG:
    eight = np.vstack([np.array(weights) @ ecg.signals[:2], ecg.signals[6:12]])
    signals, leads = derive_limb_leads(eight, ("I", "II", *ecg.leads[6:12]))
    return replace(ecg, signals=signals, leads=leads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="12-lead records")
    parser.add_argument("--records", type=int, default=200, help="how many to take, evenly spread")
    args = parser.parse_args()
    paths = find_records(args.folder)
    ecgs = [read(path) for path in paths[:: max(len(paths) // args.records, 1)][: args.records]]
    runner = prepare(load().program, "compiled")
    print(f"| Swapped, in {len(ecgs)} records | Probable | At least possible |\n| --- | --- | --- |")
    for name, weights in SWAPS.items():
        stated = []
        for ecg in ecgs:
            try:
                values = measure(rearranged(ecg, weights)).values
            except MeasurementError:
                values = {}
            found = runner.run_case(
                {key: value for key, value in values.items() if value is not None}
            ).findings
            stated.append(max(found.get("ARM_REVERSAL", 0), found.get("LEG_REVERSAL", 0)))
        shares = (np.mean(np.array(stated) >= level) for level in (PROBABLE, POSSIBLE))
        print(f"| {name} | " + " | ".join(f"{share:.1%}" for share in shares) + " |")


if __name__ == "__main__":
    main()
