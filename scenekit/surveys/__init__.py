"""What a recording holds, with no example to go by.

    samples → levels → what stands out → descriptors → groups

``levels`` pictures a stretch at every scale of time, and ``salience`` finds what stands out there.
``descriptors`` has the network for calls describe each finding, and ``grouping`` sorts them.
``sampling`` bounds how many there are, and ``job`` runs it all over many recordings.
"""
