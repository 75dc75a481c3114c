"""Widgets that the pages share. Private to the dashboard."""
