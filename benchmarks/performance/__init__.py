"""The measurements of the manual's page on performance."""
