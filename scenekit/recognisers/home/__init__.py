"""The home model: it hears whole sounds such as a doorbell, and novelty, talk and music.

    power ─▶ floor ─▶ encoder ─▶ solver ─▶ readout ─▶ scoring ─▶ prominence ─▶ sustain ─▶ scores
    samples ─▶ fine lines ─────▶ solver ───▲                          steady ──▲

``takes`` derives the observations of each take, and ``templates`` gathers those of each sound.
``network`` has the code that training shares. ``stream`` joins the stages.
"""
