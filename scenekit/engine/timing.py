"""The pipeline's clock: frames, and steps of a few frames."""

FRAME_SECONDS = 0.02  # from one frame to the next
FRAME_SPAN_SECONDS = 0.064  # long enough to resolve the harmonics of a voice
STEP_FRAMES = 5
STEP_SECONDS = STEP_FRAMES * FRAME_SECONDS
