"""The chart of who gains and who pays in each year."""

from experiments.output.report.charts.chart import Chart
from experiments.output.report.charts.drawing import BLUE, GREY, ORANGE, ChartData, canvas, legend, ticks


def gain_by_year(source: ChartData) -> Chart:
    figure, (amounts, rates) = canvas(source.table.title, 3.6, 2)
    years = source.numbers("year")
    amounts.bar(years - 0.2, source.numbers("shareholders"), 0.4, color=BLUE, label="Shareholders' flows")
    amounts.bar(years + 0.2, source.numbers("credited_interest"), 0.4, color=ORANGE, label="Interest credited")
    amounts.set_ylabel(source.titled("Change in present value"))
    ticks(amounts.yaxis, "amount")
    change, band = source.numbers("credited_rate"), 2 * source.errors("credited_rate")
    rates.fill_between(years, change - band, change + band, color=ORANGE, alpha=0.25, linewidth=0)
    rates.plot(years, change, ".-", color=ORANGE)
    rates.set_ylabel("Change in the credited rate")
    ticks(rates.yaxis, "rate")
    for panel in (amounts, rates):
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.set_xlabel("Year")
        ticks(panel.xaxis, "count", 8)
    legend(figure, amounts)
    return source.chart(figure, "The band is two standard errors on each side.")
