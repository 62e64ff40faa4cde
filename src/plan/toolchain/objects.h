/* The program and the libraries that a search has found so far. */
#pragma once

#include "base/fd.h"
#include "base/path.h"
#include "plan/toolchain/elf.h"
#include "plan/toolchain/places.h"

struct object {
    const char *origin; /* its directory */
    struct file_id id;
    struct elf_needs needs;
    place_list places; /* of its RUNPATH, or else its RPATH */
    size_t loaded_by;
    bool loads_plugins; /* it can call dlopen, and some header gives that call a search path */
};

struct objects {
    LIST(struct object) list; /* the program comes first */
    string_list *found;       /* what needs a grant */
    const char *cwd;
    struct trail *trail;
    bool is_musl, has_places;
    size_t tries;
    bool failed; /* after fail(); otherwise false only says that a file does not count */
    struct resolved scratch;
};

/* Notes a failure. Gives its argument. */
bool objects_check(struct objects *objects, bool succeeded);
/* Whether the search has done all the work that a program may ask for. */
bool objects_are_spent(const struct objects *objects);
bool objects_add_program(struct objects *objects, const char *path, const struct elf_needs *needs);
/* Whether the file is a library for this machine. If so it is added, unless it is there already. */
bool objects_try(struct objects *objects, const char *path, size_t loaded_by);
/* Whether a path lies in the system's library directories, which the runtime grants as a whole. */
bool is_system_place(const char *path);
