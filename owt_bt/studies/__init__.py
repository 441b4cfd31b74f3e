"""Studies: many windows, many settings, and how sure the differences are.

config ─► axes ─► grid ─► samples ─► chunks ─► store ─► measures ─► result
"""
