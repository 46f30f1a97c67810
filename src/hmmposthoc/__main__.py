from hmmposthoc.cli.command import run

raise SystemExit(run())
