"""Going through a scan's table: marking its rows, teaching from them, and scanning again."""
