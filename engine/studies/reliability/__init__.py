"""What customers receive during shutdowns and fires."""
