from hmmposthoc.cli.command import main

raise SystemExit(main())
