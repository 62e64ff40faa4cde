/* From the text of a search path to the directories that a loader would try. */
#pragma once

#include "base/arena.h"

struct place {
    const char *path;
    bool is_certain; /* the loader tries it on every host and processor, so a library there ends the search */
};
typedef LIST(struct place) place_list;

enum path_syntax {
    GLIBC_HEADER,   /* RPATH and RUNPATH */
    GLIBC_VARIABLE, /* LD_LIBRARY_PATH */
    MUSL_HEADER,
    MUSL_PLAIN /* its LD_LIBRARY_PATH and its path file */
};

/* Adds those that exist. The text may be NULL. origin is what $ORIGIN stands for. */
bool places_add(place_list *places, const char *text, enum path_syntax syntax, const char *origin);
/* Adds each reading that glibc could give to the $ORIGIN, $LIB and $PLATFORM in a path. */
bool places_spell(place_list *readings, const char *path, const char *origin);
