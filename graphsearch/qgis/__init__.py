"""The QGIS plugin, and its packaging. The code in plugin/ runs in QGIS's Python, and never in ours."""
