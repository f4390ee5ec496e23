"""The one table reader: files as people save them in, typed columns and a list of problems out."""
