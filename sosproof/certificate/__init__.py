"""Certificates: decoding, and replay through the kernel."""
