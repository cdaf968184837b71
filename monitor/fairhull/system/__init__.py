"""What Windows does in another way than Linux and macOS. The two modules have the same names."""

import sys

if sys.platform == "win32":
    from fairhull.system.windows import *  # noqa: F403
else:
    from fairhull.system.unix import *  # noqa: F403
