"""The Outbreak page, which plays one outbreak day by day."""
