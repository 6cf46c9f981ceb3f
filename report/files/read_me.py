"""The note that sorts first in a result folder, and says which file to open."""

from collections.abc import Collection
from pathlib import Path

from ...data.disk import write_text
from ..cautions import page_labels
from ..findings import Findings
from ..first_screen.status import status_sentences
from ..first_screen.trust import verdict
from ..terminal import printable, wrapped
from .catalogue import READ_ME, described_files


def write_read_me(folder: Path, findings: Findings, tables: Collection[str]) -> None:
    said = [findings.subject.name, page_labels(findings), "OPEN report.html TO READ THE ADVICE."]
    said += [*(status_sentences(part)[0] for part in findings.stocks), verdict(findings)]
    parts = [wrapped(each) for each in said if each]
    for kind, files in described_files(findings, tables).items():
        parts.append("\n".join([kind, *(f"  {name:<27}{what}" for name, what in files.items())]))
    text = printable("\n\n".join(parts) + "\n")
    write_text(folder / READ_ME, text.replace("\n", "\r\n"), "utf-8-sig")
