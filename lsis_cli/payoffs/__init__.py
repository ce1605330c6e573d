"""Payoffs turn market paths into dated cash flows."""
