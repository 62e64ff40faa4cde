/* Finding the command, and what the kernel will load to start it. Nothing is run. */
#pragma once

#include "base/fd.h"
#include "plan/toolchain/elf.h"

struct command {
    const char *path;        /* what to exec */
    string_list arguments;   /* without the closing NULL */
    string_list executables; /* the command, its interpreters and the loader */
    string_list ungranted;   /* those of them that a script named, and that it could have named just to read them */
    const char *program;     /* the ELF file among them that runs; NULL if it cannot be read */
    struct elf_needs needs;  /* of that file */
    bool hides_descriptor;   /* a start through fexecve would look just like one by path */
    struct file_id id;
};

/* Takes the place of the env in "#!/usr/bin/env x", whose settings go into the environment. words may be empty. */
bool command_find(struct command *command, char *const *words, string_list *environment);

/* Lists the files that an exec of this path loads, with env as one of them. */
bool command_inspect(struct command *command, const char *path);
/* Records the error, with the status that a shell would give. */
bool fail_to_run(const char *path, int number);
