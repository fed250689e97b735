"""Plots and the HTML report."""

import logging

# Matplotlib announces this on a first run, if listing the fonts takes it five seconds.
logging.getLogger("matplotlib.font_manager").addFilter(lambda record: "font cache" not in record.getMessage())
