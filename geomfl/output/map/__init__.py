"""An `Outcome` comes in, and map.html goes out.

Start at page.py. It joins the words of panel.py and roster.py with the packed shapes of drawing.py,
which the scripts in assets/ paint. as_folium.py gives Python users the same page as a folium map.
"""
