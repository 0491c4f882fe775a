"""The one definition of each table and chart, shared by the window, the terminal and the exports."""
