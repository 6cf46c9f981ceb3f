"""Writing a report's files, and reading them back."""

import base64
import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from penaeus import report


def publish(folder, *results):
    report.write_tables(folder, *results)
    report.write(folder / "report.html", *results)
    return folder


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", encoding="utf-8-sig")


def words(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def pictures(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return [base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]+)', page)]


def texts(figure):
    figure.draw_without_rendering()
    return [" ".join(text.get_text().split()) for text in figure.findobj(Text)]


def spread(values):
    median, q05, q95 = np.percentile(values, [50, 5, 95])
    return pytest.approx({"median": median, "q05": q05, "q95": q95}, rel=1e-5)
