"""The memory lanes: time × age matrices, counted from the history and kept by a DataCollector."""
