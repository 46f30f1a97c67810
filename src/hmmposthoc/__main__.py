from hmmposthoc.cli import main

raise SystemExit(main())
