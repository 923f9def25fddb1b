"""The signals that end a run cleanly. Only a process's main thread may take them."""

import signal

STOPPING_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
