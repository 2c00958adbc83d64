"""``python -m zburst`` is the ``zburst`` command."""

from zburst.cli import main

raise SystemExit(main())
