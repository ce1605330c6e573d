"""From YAML and market files to a validated, frozen experiment."""
