"""What the pages say, and that a stored result gives the same page."""

import re
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace

import pandas as pd
import pytest
from markupsafe import escape

import epicordon
from epicordon.report import blocks, vega
from epicordon.report.pages import fit
from epicordon.report.results import result_of
from tests.report.samples import KINDS, sample, scenario, towns


def words(result):
    """The page up to its scripts."""
    return result.to_html().partition("<script")[0]


def with_summary(result, **changes):
    return result_of(replace(result._record, summary={**result.summary, **changes}))


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_result_gives_the_same_page_in_the_promised_order(kind, tmp_path):
    result = sample(kind)
    stored = (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    page = words(epicordon.load(tmp_path))
    assert stored.startswith(page)
    parts = [escape(result.findings[0]), "<figure>", "What this rests on", "To reproduce this"]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    for line in (*result.summary["warnings"], *result.summary["assumptions"]):
        assert escape(line) in page
    assert not re.search(
        r">[^<]*\b(nan|NaN|inf|None)\b", page.partition("<pre>")[0].partition("<body>")[2]
    )


def test_a_warning_is_announced_above_everything_else():
    calm = with_summary(sample("network"), warnings=[])
    assert 'class="alarm' not in words(calm)
    page = words(with_summary(calm, warnings=["The cases are 40 days old."]))
    assert page.index("1 warning") < page.index("<h1>") < page.index("40 days old")


def test_an_incomplete_result_gives_its_warnings_before_its_findings():
    page = words(sample("regions"))
    assert page.index("Incomplete") < page.index("Silent") < page.index('class="lead"')


def test_regions_beyond_the_size_limit_stay_in_the_overview(monkeypatch):
    monkeypatch.setattr(fit, "MOST_DAYS", 60)
    page = words(sample("regions"))
    overview, _, detail = page.partition("Region by region")
    assert "Midtown" in overview
    assert "To keep this file small" in detail
    assert len(set(re.findall(r'data-region="([^"]*)"', detail))) == 1


@pytest.mark.parametrize(
    "tables",
    [
        scenario(pd.DataFrame({"id": ["alone"], "population": [500]})),
        scenario(*towns(), deterministic=True, days=1),
        scenario(*towns(), disease={"model": "covid-19", "r0": 0.01}, outbreak=[{"infected": 1}]),
    ],
    ids=["one region", "one day", "no epidemic"],
)
def test_a_bare_simulation_has_a_page(tables):
    result = epicordon.simulate(tables, runs=4)
    assert escape(result.findings[0]) in words(result)


def test_a_page_that_fails_does_not_cost_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr("epicordon.report.page.render", lambda record: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="results are saved"):
        sample("network").save(tmp_path)
    assert epicordon.load(tmp_path).findings == sample("network").findings


def test_results_are_frozen():
    with pytest.raises(FrozenInstanceError):
        sample("network").extra = 1


def test_the_result_classes_do_not_import_altair():
    script = "import sys, epicordon.report.results; sys.exit('altair' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_chart_library_is_bundled_once_and_kept_wherever_it_can_be(tmp_path, monkeypatch):
    bundled = []
    (tmp_path / "file").touch()
    folders = [tmp_path / "file" / "unwritable", tmp_path / "cache"]
    monkeypatch.setattr(vega, "cache_folders", lambda: folders)
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda: bundled.append(1) or "script")
    assert [vega.library.__wrapped__() for _ in range(2)] == ["script", "script"]
    assert len(bundled) == 1


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.04, "0"),
        (2.46, "2.5"),
        (12.6, "13"),
        (-12_345, "−12,300"),
        (999_600, "1M"),
        (17_412_000, "17.4M"),
        (2.5e9, "2.5bn"),
    ],
)
def test_counts_are_rounded(value, text):
    assert blocks.count(value) == text


def test_a_difference_has_a_sign_unless_it_rounds_to_nothing():
    assert [blocks.signed(value) for value in (40, -40, -0.01)] == ["+40", "−40", "0"]
