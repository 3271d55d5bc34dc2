"""Unknown sounds that keep coming back: telling them apart, and keeping clips of them."""
