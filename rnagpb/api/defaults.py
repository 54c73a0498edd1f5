"""Values that a function shares with its command. They stand apart so that `--help` loads no kernel."""

WINDOW, STEP, SHUFFLES = 120, 40, 30  # of `scan`
MOST_MODELS = 1000  # that `build` makes at once
REPORT_TITLE = "rnagpb report"
