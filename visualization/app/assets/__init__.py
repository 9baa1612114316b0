"""The style sheet and the script that Solara puts in every page, under these names."""
