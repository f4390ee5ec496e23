"""Record results as mlflow runs, and read them back. Only `worker` and `ui` import mlflow."""
