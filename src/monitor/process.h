/* What /proc tells of a process. */
#pragma once

#include "base/capability.h"

#include <stddef.h>
#include <sys/types.h>

enum {
    ID_REAL,
    ID_EFFECTIVE,
    ID_SAVED,
    ID_FILE_SYSTEM,
    ID_KINDS
};
enum {
    STATUS_TEXT_MAX = 16 * 1024
};

struct process_status {
    pid_t pid; /* of the whole process, also when a thread was asked for */
    mode_t umask;
    uid_t uids[ID_KINDS];
    gid_t gids[ID_KINDS];
    capability_set capabilities;
    uint64_t shielded_signals; /* blocked, ignored or caught */
    unsigned filters;
};

bool process_read_status(pid_t tid, struct process_status *status);
/* Gives their number, or -1. */
int process_read_groups(pid_t tid, gid_t *groups, size_t room);

struct process_name {
    char text[sizeof "0123456789abcde\n"];
};
struct process_name process_name(pid_t pid);

/* The letter that ps shows, or 0. */
char process_state(pid_t tid);
bool process_has_one_thread(pid_t tid);
/* A process counts as descending from itself. */
bool process_descends_from(pid_t pid, pid_t ancestor);
/* Whether a process has a child or a tracee other than this one. */
bool process_waits_for_another(pid_t pid);
/* Sends a signal to each descendant of this process. */
void process_signal_descendants(int signal_number);
