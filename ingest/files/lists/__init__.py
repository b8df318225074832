"""Files with one record in each row: accounts, monthly reports and payments."""
