"""Models turn standard normals into market paths."""
