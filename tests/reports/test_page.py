"""The report in a real browser."""

import pytest

from experiments import (
    allocate,
    hedge_guarantee,
    load_guarantee,
    look_through,
    price_guarantee,
    priips,
    validate_scenarios,
)
from experiments.output.report.files import write_report
from experiments.studies.scenarios.calibrate import SYNTHETIC_QUOTES
from experiments.valuation.units import written
from tests.browser import browser, page  # noqa: F401
from tests.guarantee.test_optimal import TEN_YEARS
from tests.reports.conftest import NAME, POCKETS, UNIT, small

# ruff: noqa: F811

APPRAISAL = ["gain_by_action", "gain_by_year", "distribution", "waterfall", "modules", "fans", "history", "checks"]
CHARTS = {
    "optimised": APPRAISAL,
    "hindsight": ["economies", "economy_settings", "history"],
    "replayed": ["present_value", "crediting", "checks"],
}
MISPLACED_TEXT = """() => [...document.querySelectorAll("figure svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const texts = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  const meet = (a, b) => shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 4;
  const cut = (box) => box.left < frame.left - 1 || box.right > frame.right + 1 || box.bottom > frame.bottom + 1;
  return texts.filter(([, a], at) => cut(a) || texts.slice(0, at).some(([, b]) => meet(a, b))).map(([text]) => text);
})"""


def show(page, result, folder):
    address = write_report(result, folder)[0].as_uri()
    page.goto(address)
    assert (page.errors, page.requests) == ([], [address])


@pytest.mark.parametrize("name", CHARTS)
def test_a_report_opens_offline_with_its_answer_first_and_readable_charts(name, request, page, tmp_path):
    result = request.getfixturevalue(name)
    show(page, result, tmp_path)
    first = page.locator("section").first.inner_text()
    assert all(line.removeprefix("- ") in first for line in result.answer)
    shown = page.locator("figure").evaluate_all("all => all.map((each) => each.id)")
    assert shown == [f"chart-{chart}" for chart in CHARTS[name]]
    assert page.evaluate(MISPLACED_TEXT) == []
    assert next(iter(result.inputs.values())) in page.locator("#provenance").inner_text()


@pytest.mark.parametrize(
    ("study", "charts"),
    [
        (lambda: validate_scenarios(small(), quotes=SYNTHETIC_QUOTES), ["martingales", "market"]),
        (lambda: priips(small({"priips.paths": 200})), ["performance", "cost_breakdown"]),
        (allocate, ["weights", "backing"]),
        (look_through, ["exposures", "windows"]),
        (lambda: price_guarantee(load_guarantee(None, TEN_YEARS)), ["fees", "withdrawals", "exhaustion"]),
        (lambda: hedge_guarantee(load_guarantee(None, {"scenarios.paths": 100, "hedge.years": 2})), ["hedge_years"]),
    ],
)
def test_the_other_studies_have_readable_charts(study, charts, page, tmp_path):
    show(page, study(), tmp_path)
    shown = page.locator("figure").evaluate_all("all => all.map((each) => each.id)")
    assert shown == [f"chart-{chart}" for chart in charts]
    assert page.evaluate(MISPLACED_TEXT) == []


def test_hovering_over_the_front_tells_each_point(front, page, tmp_path):
    show(page, front, tmp_path)
    rows, tip = front.frames["front"].set_index("point"), page.locator("#tip")
    points = page.locator("#chart-front .point")
    assert not tip.is_visible()
    points.last.hover()
    row = rows.loc[str(front["compromise"])]
    assert f"PVFP ({UNIT}): {written(row['pvfp'], 'amount', row['pvfp_stderr'])}" in tip.inner_text()
    assert all(change in tip.inner_text() for change in row["changes"].split("; "))

    places = points.evaluate_all("all => all.map((p) => [p.getAttribute('aria-label'), p.x.baseVal.value])")
    across = [text.split()[1] for text, _ in sorted(places, key=lambda place: place[1])]
    assert sorted(across) == sorted(rows.index)
    assert rows.loc[across, "scr"].is_monotonic_increasing, "each text belongs to the marker that carries it"
    assert page.errors == []


def test_names_stay_text_in_the_page(replayed, page, tmp_path):
    show(page, replayed, tmp_path)
    assert page.title() == page.locator("h1").inner_text() == NAME
    assert set(POCKETS) <= {cell.strip() for cell in page.locator("td.text").all_text_contents()}
    assert (page.locator("script").count(), page.locator("i").count()) == (1, 0)
