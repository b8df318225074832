"""The Streamlit dashboard. A page holds no rule and no SQL: it calls the same use cases as the commands."""
