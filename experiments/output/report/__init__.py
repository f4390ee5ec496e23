"""The HTML report, the workbook and the charts of any result. They need the result alone."""
