/* The monitor's copy of one of the caller's messages. */
#pragma once

#include "base/kernel.h"
#include "monitor/sockets/address.h"

#include <stdalign.h>
#include <sys/uio.h>

enum {
    CONTROL_MAX = 4096,
    MOST_PASSED_FDS = 253
};

struct message {
    struct kernel_msghdr theirs; /* its pointers lead into the caller */
    struct iovec pieces[UIO_MAXIOV];
    struct address address;
    size_t passed; /* bytes that have been cut from the front of the pieces */
    size_t size;   /* of the data in all pieces */
    size_t control_length;
    alignas(struct cmsghdr) char control[CONTROL_MAX];
    size_t fd_count; /* descriptors of ours that the message holds */
    int fds[CONTROL_MAX / sizeof(int)];
};

/* Declares one that is released when it goes out of scope. */
#define MESSAGE(name)                                                                                                  \
    __attribute__((cleanup(message_release))) struct message name;                                                     \
    message_start(&name)
void message_start(struct message *message);
void message_release(struct message *message);

/* These give 0 or a negated errno. The first reads all of a message to send, but for its data. */
int message_read(const struct request *request, size_t index, struct message *message);
int message_read_address(const struct request *request, size_t index, struct message *message);
int message_read_header(const struct request *request, size_t index, struct message *message);
int message_read_pieces(const struct request *request, struct message *message);
int message_read_control(const struct request *request, struct message *message);
/* Fills a buffer from an offset, which may only grow from one call to the next. */
int message_read_data(const struct request *request, struct message *message, size_t offset, struct iovec into);

/* For a message that we received: makes its descriptors close with it. Gives the list of those passed, or NULL. */
struct cmsghdr *message_adopt_fds(struct message *message);

/* The next well-formed control message after one, or the first after NULL. */
struct cmsghdr *message_next_control(struct message *message, const struct cmsghdr *previous);
bool control_holds_fds(const struct cmsghdr *control);
size_t control_fd_count(const struct cmsghdr *control);

/* Where the header of sendmsg's one message, or of sendmmsg's index-th, lies in the caller. */
uint64_t message_header_address(const struct request *request, size_t index);
size_t message_count(const struct request *request);
int message_flags(const struct request *request);
bool call_has_many_messages(const struct request *request);
/* Tells the caller of sendmmsg how long one message was. */
int message_write_length(const struct request *request, size_t index, long length);
