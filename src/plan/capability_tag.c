#include "plan/capability_tag.h"

enum {
    FIRST_TAG = 48
};

bool tag_set(int fd, letter_set letters)
{
    return fcntl(fd, F_SETSIG, FIRST_TAG + (int)(letters & WRITTEN_LETTERS)) == 0;
}

bool tag_get(int fd, letter_set *letters)
{
    const int tag = fcntl(fd, F_GETSIG);

    if (tag < FIRST_TAG || tag > FIRST_TAG + WRITTEN_LETTERS)
        return false;
    *letters = letters_with_attributes((letter_set)(tag - FIRST_TAG));
    return true;
}

int tag_flags(const struct plan *plan, const struct capability *capability)
{
    static const int choices[] = {O_DSYNC, O_SYNC, O_ASYNC, O_ASYNC | O_DSYNC, O_ASYNC | O_SYNC};

    return plan->host.can_borrow_fds ? 0 : choices[(size_t)(capability - plan->capabilities.items) % COUNT(choices)];
}

/* Should two that overlap have the same flags, a directory gets only what both give. */
bool tag_by_path(const struct plan *plan, const char *path, mode_t type, int flags, letter_set *letters)
{
    bool found = false;

    *letters = S_ISDIR(type) ? ALL_LETTERS : 0;
    FOR_EACH (const struct capability, capability, plan->capabilities) {
        if (!path_within(path, capability->path) ||
            (S_ISDIR(type) && (flags & TAG_FLAGS) != tag_flags(plan, capability)))
            continue;
        found = true;
        *letters = S_ISDIR(type) ? *letters & capability->letters : *letters | capability->letters;
    }
    return found;
}
