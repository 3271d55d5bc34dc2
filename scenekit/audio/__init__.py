"""Sources of audio: files, pipes and the microphone."""
