"""Any pretrained network as a recogniser: its embeddings become atoms for the user's solver.

samples ─▶ windows ─▶ tagger ─▶ embeddings, less the usual one ─▶ solver ─▶ shares ─▶ scores
"""
