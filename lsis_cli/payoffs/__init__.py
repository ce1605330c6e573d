"""Payoffs turn market paths into discounted cash flows."""
