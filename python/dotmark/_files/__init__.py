"""Reading images, points and costs from files, and saving results."""
