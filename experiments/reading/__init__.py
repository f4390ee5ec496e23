"""Files as people save them: tables, then the fund's inputs and scenario files over them."""
