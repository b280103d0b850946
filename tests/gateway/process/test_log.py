import json
import subprocess
import sys

WARNS = """
import warnings
from gateway.process.log import logging_to_stderr
with logging_to_stderr(True, "info"):
    warnings.warn("a library's complaint")
"""


def test_a_python_warning_is_a_line_of_the_log():
    printed = subprocess.run([sys.executable, "-c", WARNS], capture_output=True, text=True, check=True).stderr
    (entry,) = map(json.loads, printed.splitlines())
    assert entry["level"] == "warning"
    assert "a library's complaint" in entry["event"]


def test_setting_a_fault_logs_no_warning(start):
    server = start()
    server.api.fault("A", drop=1)
    assert {json.loads(line)["level"] for line in server.whole_log().splitlines()} == {"info"}
