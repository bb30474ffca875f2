"""Videos and streams: OpenCV decodes them, and PyAV probes and writes them."""
