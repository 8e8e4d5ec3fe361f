"""Opens what users keep on disk: models and saved solutions."""
