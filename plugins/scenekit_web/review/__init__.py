"""``scenekit review``: a page on which to go through a scan's table."""
