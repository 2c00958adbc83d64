/* Which parts of the screen belong to whom. */
#ifndef ZB_LAYOUT_PRIVATE_H
#define ZB_LAYOUT_PRIVATE_H

enum {
    READINGS_ROW = 0, /* and the next */
    RESULT_ROW = 2,   /* its title, the plot, and the plot's real axis */
    STATUS_ROW = 15,  /* and two for a message */
    MENU_ROW = 18,    /* the names, and the values below them */
    TITLE_COLUMNS = 23,
};

#endif
