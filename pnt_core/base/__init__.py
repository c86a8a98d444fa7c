"""What every stage uses: errors, arrays, validation, and a decoded document."""
