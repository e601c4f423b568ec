"""`python -m samlspec` runs the binary."""

import os
import signal
import subprocess
import sys

from ._api import SamlspecError
from ._process import binary

if __name__ == "__main__":
    try:
        command = [str(binary()), *sys.argv[1:]]
    except SamlspecError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    if sys.platform == "win32":
        # There is no exec. The console sends Ctrl-C to the binary too, which writes its report.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
