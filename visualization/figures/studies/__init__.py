"""Each study's `figures`, and the `context` for its template. A module has its study's name."""
