"""From a table's cells to readings, in our units and on our clock."""
