/* What to make of an event: its name, its words, and the narrowest thing that would allow it. */
#pragma once

#include "report/cure.h"

enum heading {
    HEADING_VIOLATION,
    HEADING_CALL,
    HEADING_HIDDEN,
    HEADING_DENIED,
    HEADING_TRIED,
    HEADING_ENDPOINT,
    HEADING_LOOKUP,
    HEADING_CONNECTION,
    HEADING_COUNT
};

/* A rule for the veil. */
struct wish {
    char path[PATH_MAX]; /* canonical, or empty for none */
    letter_set letters;
};

struct advice {
    enum heading heading;
    promise_set promises; /* those to name, which may be narrower than those that the call demands */
    const char *reason;   /* why there is no cure, or a remark; or NULL */
    struct cure cure;
    bool is_for_veil; /* the cure is the wish, the way there, or both */
    struct wish wish;
};

const char *heading_name(enum heading heading);
enum heading heading_of(const struct plan *plan, const struct event *event);
void advise(const struct plan *plan, const struct event *event, struct advice *advice);
/* Adds a rule, with the letters that its path has, and with more for the rules below that it would leave narrower. */
void advise_rule(const struct plan *plan, struct cure *cure, const char *path, letter_set letters, bool adds);
