"""What a recording holds, with no example to go by.

    samples → levels → what stands out → portraits → groups

``levels`` pictures a stretch at every scale of time, and ``standing`` finds what stands out there.
``portraits`` has the network for calls describe each finding, and ``grouping`` sorts them.
``sampling`` bounds how many there are.
"""
