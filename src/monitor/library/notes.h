/* What must be remembered for a while about single processes. For the loop's thread. */
#pragma once

#include "base/fd.h"

#include <elf.h>
#include <stdint.h>
#include <sys/queue.h>

/* In place of a thread's id: no later call shows that all of their execs have failed. */
enum {
    SEVERAL_THREADS = -1
};

/* The kernel's own copy of what it told a program at its start. */
struct start_vector {
    Elf64_auxv_t entries[64];
};

/* An exec that was let continue, and may since have happened. */
struct pending_exec {
    pid_t tid;                  /* 0 if there is none */
    int memory;                 /* the old program's; -1 if the process had run none of its own since its fork */
    struct start_vector vector; /* of that memory */
    bool is_checked;            /* the file was judged, so the new program must be that one */
    bool is_binary, is_script;
    struct file_id file;
    char spelled[PATH_MAX], path[PATH_MAX]; /* empty if the call was not read */
};

struct process_note {
    pid_t pid;
    int pidfd;
    uint64_t pinned; /* the number of a state that the process could not be marked with, or 0 */
    struct pending_exec exec;
    LIST_ENTRY(process_note) link;
};

/* The note on a thread's process, or NULL. */
struct process_note *notes_find(pid_t tid);
/* The same for a process, with an empty one made if need be. */
struct process_note *notes_make(pid_t pid);
void notes_forget_exec(struct process_note *note);
