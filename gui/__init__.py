"""The window. Everything here runs on the GUI thread, except the work handed to `jobs`."""
