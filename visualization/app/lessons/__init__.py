"""The lessons: their page, their marking, and their handouts."""
