"""The bundled ways to hear."""
