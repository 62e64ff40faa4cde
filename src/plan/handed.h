/* The descriptors that the command is handed. */
#pragma once

#include "base/fd.h"
#include "policy/policy.h"

struct handed_fd {
    int fd;
    mode_t type;
    struct file_id id;
    letter_set letters; /* r and w, by how it was opened */
    letter_set granted; /* those with which it may be opened again, as /dev/stdin or /dev/fd/N */
    const char *path;   /* NULL for a pipe or a socket, and until handed_find_paths() */
    uid_t owner;
    bool is_unix_socket;
    bool can_roam; /* a unix socket that could still be given an address */
    bool is_terminal;
    bool is_plain_device; /* a terminal or the like of /dev/null: opening it again gives the same thing */
    bool is_reopened;     /* in the view, because it would lead round the view's mounts */
};
typedef LIST(struct handed_fd) handed_list;

/* Lists those that will survive the exec and --close-fds, and that --dir does not replace. */
bool handed_list_build(const struct policy *policy, handed_list *handed);
bool handed_find_paths(handed_list *handed);
