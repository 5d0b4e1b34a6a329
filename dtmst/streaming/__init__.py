"""Notes while the singer sings: the offline pipeline, on a window that moves with the take."""
