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

struct process_status {
    pid_t pid; /* of the whole process, also when a thread was asked for */
    unsigned threads;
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
/* How many descriptors wait in the messages queued on one of its sockets, or -1. */
int process_queued_fds(pid_t tid, int fd);
/* The processor time of one thread, in clock ticks. */
uint64_t process_run_time(pid_t tid);

/* Its controlling terminal, or 0. */
dev_t process_terminal(pid_t tid);

struct process_name {
    char text[sizeof "0123456789abcde\n"];
};
struct process_name process_name(pid_t pid);

/* The letter that ps shows, or 0. */
char process_state(pid_t tid);
bool process_is_ending(pid_t tid);
/* Whether it has made no exec since its fork. */
bool process_is_only_forked(pid_t pid);
/* The soft limit in the row of /proc/PID/limits that starts so. */
bool process_read_limit(pid_t tid, const char *label, uint64_t *limit);
/* Opens a file in its directory. Sets errno. */
int process_open(pid_t tid, const char *file, int flags);
bool process_has_one_thread(pid_t tid);
/* A process counts as descending from itself. */
bool process_descends_from(pid_t pid, pid_t ancestor);
/* Whether a process has a child or a tracee other than this one. */
bool process_waits_for_another(pid_t pid);
/* Calls a function for each process but this one, until it gives true. Gives true too if they cannot be listed. */
bool process_any_other(bool (*test)(pid_t pid, int argument), int argument);
/* Sends a signal to each descendant of this process. */
void process_signal_descendants(int signal_number);
