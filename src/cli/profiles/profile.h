/* Profiles: files that hold one long option a line. */
#pragma once

#include "base/fd.h"
#include "cli/options.h"
#include "cli/profiles/profile_search.h"

enum {
    MOST_PROFILES = 256
}; /* in all, which also bounds their nesting */

/* One profile that is being read. */
struct profile_frame {
    const struct profile_frame *outer;
    const char *path;
    struct file_id id;
    bool is_built_in;
};

/* Finds a profile by its path or name, and applies it. */
bool profile_read(struct invocation *invocation, const char *name);
/* Applies the text of the profile that invocation->profile names. The text is changed, and must be kept. */
bool profile_apply(struct invocation *invocation, char *text, size_t length);

/* The profiles that have been read, in that order. */
const profile_locations *profiles_used(void);
/* If --learn names one of them, keeps its text so that the run can add to it. */
bool profile_keep_for_learning(struct policy *policy);
/* Writes a profile's text to standard output, with ${\xNN} for each byte that is not printable. */
bool profile_print(const char *name);
