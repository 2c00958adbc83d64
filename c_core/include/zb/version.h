/* Made by tools/make_version.py from library.json: change that, not this. */
#ifndef ZB_VERSION_H
#define ZB_VERSION_H

enum {
    ZB_VERSION = 0x000200 /* a byte each of major, minor and patch */
};

#endif
