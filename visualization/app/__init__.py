"""The browser app that `epilanes serve` opens, with a folder for each of its four pages."""
