"""Formats that hold one picture or array. Each module has `read(data, kind, channel)`."""
