/* The monitor's copy of one of the caller's messages. */
#pragma once

#include "monitor/sockets/address.h"

#include <stdalign.h>
#include <sys/uio.h>

enum {
    CONTROL_MAX = 4096,
    MOST_PASSED_FDS = 253
};

struct message {
    struct msghdr theirs; /* its pointers lead into the caller, but for msg_iov, which is pieces */
    struct iovec pieces[UIO_MAXIOV];
    struct address address;
    struct iovec data;
    size_t control_length;
    alignas(struct cmsghdr) char control[CONTROL_MAX];
    size_t fd_count; /* descriptors of ours that the message holds */
    int fds[CONTROL_MAX / sizeof(int)];
    char small[4096];
};

void message_start(struct message *message);
void message_release(struct message *message);

/* These give 0 or a negated errno. */
int message_read_header(const struct request *request, uint64_t address, struct message *message);
/* Makes room for the data. A stream's is cut off at a limit, as a short write or read would do. */
int message_make_room(struct message *message);
int message_read_data(const struct request *request, struct message *message);
int message_write_data(const struct request *request, const struct message *message, size_t length);
int message_read_control(const struct request *request, struct message *message);

/* The next well-formed control message after one, or the first after NULL. */
struct cmsghdr *message_next_control(struct message *message, const struct cmsghdr *previous);
bool control_holds_fds(const struct cmsghdr *control);
size_t control_fd_count(const struct cmsghdr *control);
bool is_directory(int fd);

/* Where the header of sendmsg's one message, or of sendmmsg's index-th, lies in the caller. */
uint64_t message_header_address(const struct request *request, size_t index);
size_t message_count(const struct request *request);
int message_flags(const struct request *request);
bool call_has_many_messages(const struct request *request);
/* Tells the caller of sendmmsg or recvmmsg how long one message was. */
int message_write_length(const struct request *request, size_t index, long length);
