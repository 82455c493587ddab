"""When the process began, if it did little before it imported the package."""

import time

STARTED = time.perf_counter() - time.thread_time()
"""The system's own record would be that of a shell that has since turned into this process."""
