/* What this kernel, and any sandbox that we are in already, lets us do. */
#pragma once

#include "base/capability.h"

#include <sys/types.h>

struct host {
    int landlock_abi; /* 0 without Landlock */
    bool has_seccomp;
    bool has_outer_filter;
    bool has_proc;
    bool can_list_processes;    /* an outer veil may hide them */
    bool listener_is_free;      /* a chain of filters can have only one monitor */
    bool can_read_memory;       /* process_vm_readv is not filtered out */
    bool can_borrow_fds;        /* nor is pidfd_getfd, which Docker's default profile refuses */
    bool in_sandbox;            /* an outer sandbox-run has a monitor on us */
    bool in_capmode;            /* an outer sandbox-run entered it */
    bool names_process_by_file; /* after fexecve, and not by the descriptor's number */
    int yama_scope;
    struct capabilities capabilities;
    uid_t uid;
    gid_t gid;
    bool has_mixed_ids; /* the real and effective ids differ, so the command can switch between them */
};

bool kernel_is_at_least(uint64_t wanted_major, uint64_t wanted_minor);
bool host_examine(struct host *host);
/* For a process that may be killed for trying, and that leaves it to another to find out whether a listener is free. */
bool host_examine_hastily(struct host *host);
