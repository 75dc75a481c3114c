"""The dashboard's navigation: streamlit run app.py"""

import streamlit as st

from pages.parts.map.deck import keep_recent_maps
from pages.parts.widgets.callbacks import finish_callbacks
from pages.parts.widgets.session import begin_run
from pages.parts.widgets.text import style

st.set_page_config(page_title="Leeward", layout="wide", initial_sidebar_state="expanded")
finish_callbacks()
style()
keep_recent_maps()
begin_run()
# Each URL differs from its file's name, or Streamlit would run that file alone, without this one.
pages = [
    st.Page("pages/site.py", title="Site", url_path="district", default=True),
    st.Page("pages/wind.py", title="Wind", url_path="wind-map"),
    st.Page("pages/air.py", title="Air", url_path="air-map"),
    st.Page("pages/noise.py", title="Noise", url_path="noise-map"),
    st.Page("pages/assessment.py", title="Assessment", url_path="verdict"),
]
projects = st.Page("pages/projects.py", title="Projects", url_path="all-projects")
studies = [
    st.Page("pages/release.py", title="Release over time", url_path="release-over-time"),
    st.Page("pages/cycles.py", title="Emission cycles", url_path="emission-cycles"),
    st.Page("pages/waves.py", title="Sound waves", url_path="sound-waves"),
    st.Page("pages/long_range.py", title="Long-range sound", url_path="long-range-sound"),
]
st.navigation({"": [projects, *pages], "Detailed studies": studies}, position="top").run()
