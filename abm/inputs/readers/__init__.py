"""The readers of users' files: coverage, campaigns, cases, ages, edge lists and places."""
