"""Print include/zb/version.h from library.json, the one place that states zburst's version:

python c_core/tools/make_version.py > c_core/include/zb/version.h
"""

import json
from pathlib import Path

MANIFEST = Path(__file__).parents[1] / "library.json"


def source() -> str:
    major, minor, patch = map(int, json.loads(MANIFEST.read_bytes())["version"].split("."))
    return f"""/* Made by tools/make_version.py from library.json: change that, not this. */
#ifndef ZB_VERSION_H
#define ZB_VERSION_H

enum {{
    ZB_VERSION = 0x{major:02X}{minor:02X}{patch:02X} /* a byte each of major, minor and patch */
}};

#endif
"""


if __name__ == "__main__":
    print(source(), end="")
