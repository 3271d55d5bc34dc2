import os
import sys


def main() -> None:
    # Set before NumPy loads. The matrices are small, so more threads would only spin.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    try:
        from scenekit.cli.root import run
    except KeyboardInterrupt:
        sys.exit(130)
    run()


if __name__ == "__main__":
    main()
