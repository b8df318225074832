"""What files, messages and forms share: how times, values, words and points are written."""
