"""The Libor Market Model."""
