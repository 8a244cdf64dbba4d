"""From a file or a frame to a `Sheet`. detect.py tells the format by the content."""
