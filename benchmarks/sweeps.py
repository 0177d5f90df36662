"""Many spectra against one, two jobs against one, and how time and memory grow with the points."""

import sys

from harness import best_times, command, report

SPECTRA = ("run", "II", "--set", "domain=frequency")
TRACES = ("run", "dns")
HEAVY = ("run", "fokker-planck", "--set", "alpha=0.9", "--sweep", "phi=0.01:0.3:12")


def main() -> bool:
    grid = "--sweep", "phi=0.01:0.6:100", "--sweep", "sigma_e=0.1:2:100:log"
    one, many = best_times(command(*SPECTRA), command(*SPECTRA, *grid), repeats=5)
    met = [report("10,000 spectra over one", many / one, most=10, detail=f"{many:.2f} s / {one:.2f} s")]
    for label, base, count in (("spectra", SPECTRA, 5000), ("time traces", TRACES, 200)):
        small, large = (command(*base, "--sweep", f"phi=0.01:0.6:{points}") for points in (count, 10 * count))
        short, long = best_times(small, large, repeats=2)
        met.append(report(f"time, {10 * count:,} {label} over {count:,}", long / short, most=12))
        met.append(report("memory, the same", large() / small(), most=1.5))
    alone, paired = best_times(command(*HEAVY), command(*HEAVY, "--jobs", "2"), repeats=2)
    return all([*met, report("one job over two", alone / paired, least=1.6, detail=f"{alone:.1f} s / {paired:.1f} s")])


if __name__ == "__main__":
    sys.exit(not main())
