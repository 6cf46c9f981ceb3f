"""Pictures that are drawn in other processes."""

import subprocess
import sys

import pytest

CODE = """
import os
from penaeus.report.page import drawing_ahead as own
from penaeus.report.page.blocks import Picture, Section

parent = os.getpid()
def url(picture):
    if picture.title == "2" and os.getpid() != parent:
        {fault}
    return f"{{picture.title}}:{{os.getpid() == parent}}"

Picture.data_url, own.cores = url, lambda: 2
own.report_sections = lambda _: [Section("", [Picture(None, str(n)) for n in range(3)])]
with own.drawing_ahead(None) as drawn:
    print(*drawn)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere they are drawn in turn")
@pytest.mark.parametrize("fault", ["raise ValueError", "os._exit(1)"])
def test_they_come_in_order_and_one_that_fails_there_is_drawn_here(fault):
    found = subprocess.check_output([sys.executable, "-c", CODE.format(fault=fault)], text=True)
    assert [each[0] for each in found.split()] == ["0", "1", "2"] and "2:True" in found
    assert "exit" in fault or found.split()[:2] == ["0:False", "1:False"]
