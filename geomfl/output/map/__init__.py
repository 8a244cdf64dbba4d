"""map.html. page.py joins the panel's words and the packed drawing; the scripts are in assets/."""
