/* The descriptors that the command is handed. */
#pragma once

#include "base/fd.h"
#include "policy/policy.h"

struct handed_fd {
    int fd;
    mode_t type;
    struct file_id id;
    letter_set letters; /* r and w, by how it was opened */
    bool is_unix_socket;
};
typedef LIST(struct handed_fd) handed_list;

/* Lists those that will survive the exec and --close-fds, and that --dir does not replace. */
bool handed_list_build(const struct policy *policy, handed_list *handed);
