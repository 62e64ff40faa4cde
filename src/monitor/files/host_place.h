/* What a refused path is on the host, where the command's view may have nothing. */
#pragma once

#include "monitor/files/rights.h"

struct host_place {
    struct place place;
    struct resolved resolved;
    char way[PATH_MAX];
};

/* What a call does with a path. */
struct use {
    letter_set needed;
    bool may_make;    /* so it need not exist */
    bool must_be_new; /* so it fails if it does */
};

/* Gives false if the call would fail outside too. The place is then not set. */
bool host_place_find(struct request *request, const struct target *target, const struct location *location,
                     const struct rights *rights, struct use use, struct host_place *found);
