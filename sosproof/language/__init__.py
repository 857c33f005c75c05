"""The way in and out: `.sos` text, certificate files and SymPy."""
