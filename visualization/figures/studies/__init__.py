"""A module for each study, with its `figures` and the `context` that its report needs."""
