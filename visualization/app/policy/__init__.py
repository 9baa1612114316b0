"""The Policy page, which compares a country's vaccination programmes over decades."""
