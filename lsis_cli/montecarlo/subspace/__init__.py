"""The few directions along which an integrand varies or jumps."""
