"""The report of one survey: its sampling plan before fieldwork, and its results afterwards."""
