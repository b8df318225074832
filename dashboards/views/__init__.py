"""One file for each page. Streamlit would run a folder called `pages` by itself, without `app.py`."""
