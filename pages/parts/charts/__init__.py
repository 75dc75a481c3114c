"""Charts, in Altair. A function named `*_chart` builds one; the function without that ending puts it on the page.

A user's words reach a chart only as values in its table. Altair and Vega parse field names and expressions, so those
are always literals.
"""
