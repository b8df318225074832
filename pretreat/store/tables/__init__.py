"""The tables. Instants are milliseconds of UTC, days and months are ISO text, and money is decimal text."""
