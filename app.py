"""The dashboard's entry point, for `streamlit run app.py`."""

import streamlit as st

from fertility_atlas.hosting import server
from fertility_atlas.ui import page_frame

if __name__ == "__main__":  # Streamlit runs this file to draw a page,
    page_frame.navigate()
else:  # and imports it once, to start the server.
    app = st.App(__file__, middleware=server.middleware(), lifespan=server.lifespan)
