"""`python -m fertility_atlas`, which is the same as the `fertility-atlas` command."""

import sys

from fertility_atlas.cli import main

sys.exit(main())
