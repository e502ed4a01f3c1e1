"""Time skgraphcp beside its peers, on one thread unless a table says otherwise."""

import argparse
import os

# Set before numpy loads, and inherited by the processes that measure memory.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


def main():
    import reading
    import speed_peers as peers
    import speed_scale as scale

    studies = [peers.invariants, peers.scan, peers.calibrated_tests, peers.spectral_cusum]
    studies += [peers.embedders, scale.cusum_scaling]
    studies += [scale.large_inputs, scale.growth, scale.two_jobs, scale.starting, reading.reading]
    named = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=named, default=named, help="these tables")
    for name in parser.parse_args().only:
        named[name]()


if __name__ == "__main__":
    main()
