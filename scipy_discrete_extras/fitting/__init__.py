"""Maximum likelihood for any law that is passed in."""
