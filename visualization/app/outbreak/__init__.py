"""The Outbreak page."""
