"""`python -m rsfdeblend.madagascar install|uninstall [RSFROOT]`, which `scons install` runs."""

import argparse
import os
import sys
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.madagascar.install import install, uninstall


def main() -> int:
    jobs = {"install": install, "uninstall": uninstall}
    parser = argparse.ArgumentParser(
        "python -m rsfdeblend.madagascar",
        description="Register the programs of rsfdeblend in Madagascar, or take them out again.",
    )
    parser.add_argument("job", choices=jobs)
    parser.add_argument("root", nargs="?", default=os.environ.get("RSFROOT"), help="or $RSFROOT")
    given = parser.parse_args()
    try:
        if not given.root:
            raise InputError("RSFROOT is not set; source Madagascar's env.sh first")
        print(jobs[given.job](Path(given.root).expanduser().absolute()))
    except InputError as error:
        sys.exit(f"rsfdeblend: {error}")
    except OSError as error:
        sys.exit(f"rsfdeblend: {error.filename}: {error.strerror}; run this as its owner")
    return 0


if __name__ == "__main__":
    sys.exit(main())
