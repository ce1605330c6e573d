"""Calendars, day counts, schedules and par swaps, from QuantLib."""
