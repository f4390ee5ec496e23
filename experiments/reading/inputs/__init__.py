"""One reader for each input of a study."""
