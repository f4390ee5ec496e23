"""A result, its tables and sentences, and where it goes: terminal, report, workbook and mlflow."""
