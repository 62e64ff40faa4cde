/* All that a process has given up through the library. */
#pragma once

#include "monitor/library/entries.h"
#include "policy/library_call.h"

struct terms {
    promise_set promises, execpromises; /* NO_PLEDGE until they are set */
    struct veil_entry *veil;            /* NULL while there is none */
    struct veil_entry *loaded;          /* what the program that an exec started needs beyond the standing grants */
    uint8_t hearing;
    bool is_traced;
    bool is_locked;            /* unveil is refused, whatever the promises say */
    bool was_locked_unpledged; /* so a later pledge must not bring what it would have brought through the veil */
    bool in_capmode;
    bool has_started; /* the program began under these terms, so its loader must be let work */
    bool unused[2];   /* terms are compared as bytes */
};

_Static_assert(sizeof(struct terms) == 5 * sizeof(uint64_t), "struct terms must have no padding");

static inline bool terms_limit_paths(const struct terms *terms)
{
    return terms->veil != NULL || terms->in_capmode;
}

static inline bool terms_are_free(const struct terms *terms)
{
    return terms->promises == NO_PLEDGE && terms->execpromises == NO_PLEDGE && !terms->is_locked &&
           !terms_limit_paths(terms);
}
