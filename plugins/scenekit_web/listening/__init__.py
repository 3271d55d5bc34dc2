"""``scenekit serve``: listening, with a page on which to see, hear and name sounds."""
