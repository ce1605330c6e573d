"""From a result to tables and figures."""
