"""CSV, Excel, PDF and iCalendar out."""
