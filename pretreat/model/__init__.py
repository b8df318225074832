"""Values and nouns. Nothing here touches a database or a clock."""
