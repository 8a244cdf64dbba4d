"""A file or a data frame comes in, and a `Sheet` goes out.

Start at detect.py, which tells the format by the content. grid.py finds the table in delimited text
and in workbooks. geotiff.py stands apart: a raster is no table.
"""
