"""Reports, exports and figures."""
