"""When a recording began, from its header, its name and its folders."""
