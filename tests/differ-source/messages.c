/* Sends and receives that never wait, with odd flags, short buffers, bad pointers, descriptors and credentials. */
#include "links.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdalign.h>
#include <stdint.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    MOST_MESSAGES = 3,
    MOST_PIECES = 3,
    PIECE_SIZE = 700
};

struct batch {
    struct mmsghdr headers[MOST_MESSAGES];
    struct iovec pieces[MOST_MESSAGES][MOST_PIECES];
    char data[MOST_MESSAGES][MOST_PIECES][PIECE_SIZE];
    alignas(struct cmsghdr) char control[MOST_MESSAGES][128];
    struct sockaddr_storage names[MOST_MESSAGES];
};

static bool passes_fds;
static volatile sig_atomic_t broken_pipes;

static void count_broken_pipe(int signal_number)
{
    (void)signal_number;
    broken_pipes++;
}

static void lay_out(struct batch *batch)
{
    memset(batch, 0, sizeof *batch);
    for (size_t i = 0; i < MOST_MESSAGES; i++) {
        for (size_t j = 0; j < MOST_PIECES; j++)
            batch->pieces[i][j] = (struct iovec){batch->data[i][j], (size_t)ANY_OF(0, 1, 7, 100, PIECE_SIZE)};
        batch->headers[i].msg_hdr = (struct msghdr){.msg_iov = batch->pieces[i], .msg_iovlen = below(MOST_PIECES + 1)};
    }
}

static void attach(struct msghdr *header, char *room, int type, const void *bytes, size_t size)
{
    struct cmsghdr *control = (void *)room;

    *control = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = type};
    memcpy(CMSG_DATA(control), bytes, size);
    header->msg_control = room;
    header->msg_controllen = CMSG_SPACE(size);
}

static void spoil(struct msghdr *header, char *room)
{
    const long way = ANY_OF(0, 1, 2, 3, 4);

    if (way == 0) {
        header->msg_iov = bad_pointer();
    } else if (way == 1) {
        header->msg_iovlen = 5000;
    } else if (way == 2) {
        *header->msg_iov = (struct iovec){bad_pointer(), 10};
    } else if (way == 3) {
        header->msg_iov->iov_len = SIZE_MAX;
    } else {
        attach(header, room, SCM_RIGHTS, "", 0);
        ((struct cmsghdr *)header->msg_control)->cmsg_len = 1000;
    }
}

static void send_some(struct link *link)
{
    const int flags = (int)(ANY_OF(0, 0, MSG_DONTWAIT) | ANY_OF(0, MSG_NOSIGNAL) | ANY_OF(0, 0, 0, MSG_EOR));
    struct batch batch;

    lay_out(&batch);
    fill(batch.data, sizeof batch.data);
    for (size_t i = 0; i < MOST_MESSAGES; i++) {
        struct msghdr *header = &batch.headers[i].msg_hdr;
        const int fds[] = {(int)ANY_OF(STDIN_FILENO, STDIN_FILENO, STDIN_FILENO, 999), STDIN_FILENO};
        header->msg_name = link->length > 0 && !one_in(10) ? &link->name : NULL;
        header->msg_namelen = link->length;
        if (passes_fds && link_is_unix(link) && one_in(3))
            attach(header, batch.control[i], SCM_RIGHTS, fds, (1 + below(2)) * sizeof(int));
        if (one_in(12))
            spoil(header, batch.control[i]);
    }
    if (one_in(4))
        note_call("sendto", sendto(link->from, batch.data, below(PIECE_SIZE), flags,
                                   link->length > 0 ? (const struct sockaddr *)&link->name : NULL, link->length));
    else if (one_in(2))
        note_call("sendmsg",
                  sendmsg(one_in(20) ? (int)ANY_OF(-1, 0, 999) : link->from, &batch.headers->msg_hdr, flags));
    else
        note_call("sendmmsg",
                  syscall(SYS_sendmmsg, link->from, batch.headers, (unsigned)below(MOST_MESSAGES + 1), flags));
    note("lengths %u %u %u, SIGPIPE %d", batch.headers[0].msg_len, batch.headers[1].msg_len, batch.headers[2].msg_len,
         broken_pipes);
}

static void note_controls(struct msghdr *header)
{
    for (struct cmsghdr *control = CMSG_FIRSTHDR(header); control != NULL; control = CMSG_NXTHDR(header, control)) {
        const int *numbers = (const void *)CMSG_DATA(control);
        for (size_t i = 0; control->cmsg_type == SCM_RIGHTS && CMSG_LEN((i + 1) * sizeof(int)) <= control->cmsg_len;
             i++) {
            note("descriptor %d with flags %d", numbers[i], fcntl(numbers[i], F_GETFD));
            close(numbers[i]);
        }
    }
}

static void receive_some(const struct link *link)
{
    const int flags = (int)(MSG_DONTWAIT | ANY_OF(0, 0, 0, MSG_PEEK, MSG_TRUNC, MSG_WAITALL, MSG_CMSG_CLOEXEC));
    const bool has_many = one_in(3), is_at_limit = one_in(8);
    struct rlimit limit;
    struct batch batch;

    lay_out(&batch);
    for (size_t i = 0; i < MOST_MESSAGES; i++) {
        struct msghdr *header = &batch.headers[i].msg_hdr;
        header->msg_name = &batch.names[i];
        header->msg_namelen = (socklen_t)ANY_OF(0, 2, sizeof batch.names[i]);
        header->msg_control = batch.control[i];
        header->msg_controllen = (size_t)ANY_OF(0, 8, CMSG_LEN(sizeof(int)), sizeof batch.control[i]);
    }
    must(getrlimit(RLIMIT_NOFILE, &limit));
    must(setrlimit(RLIMIT_NOFILE, &(struct rlimit){is_at_limit ? 3 : limit.rlim_cur, limit.rlim_max}));
    const long result = has_many ? note_call("recvmmsg", recvmmsg(link->to, batch.headers, MOST_MESSAGES, flags, NULL))
                                 : note_call("recvmsg", recvmsg(link->to, &batch.headers->msg_hdr, flags));
    must(setrlimit(RLIMIT_NOFILE, &limit));
    for (long i = 0; i < (has_many ? result : result >= 0); i++) {
        struct msghdr *header = &batch.headers[i].msg_hdr;
        note("length %u, flags %#x, name %u, control %zu, data %x", batch.headers[i].msg_len,
             (unsigned)header->msg_flags, header->msg_namelen, (size_t)header->msg_controllen,
             checksum(batch.data[i], sizeof batch.data[i]));
        note_controls(header);
    }
}

/* Few enough that no queue fills up. */
static void exchange(enum link_kind kind)
{
    struct link link = link_make(kind);

    (void)signal(SIGPIPE, count_broken_pipe);
    for (int round = 0; round < 3; round++) {
        if (one_in(12) && link.length == 0)
            note_call("shutdown", shutdown(link.from, SHUT_WR));
        send_some(&link);
        /* Loopback nearly always delivers at once. */
        if (!link_is_unix(&link))
            (void)poll(&(struct pollfd){.fd = link.to, .events = POLLIN}, 1, 2);
        for (size_t count = below(3); count > 0; count--)
            receive_some(&link);
    }
}

/* With no datagram socket anywhere in the run, the monitor lets every send continue. */
FAMILY(connections)
{
    passes_fds = true;
    exchange((enum link_kind)below(CONNECTION_KINDS));
}

FAMILY(messages)
{
    exchange((enum link_kind)below(LINK_KINDS));
}

FAMILY(descriptors)
{
    passes_fds = true;
    exchange((enum link_kind)below(LINK_KINDS));
}

static void pass_credentials(enum link_kind kind)
{
    const struct link link = link_make(kind);
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct ucred))];
    struct msghdr header = {.msg_iov = &(struct iovec){(char[]){'x'}, 1}, .msg_iovlen = 1};
    struct ucred sender = {getpid(), getuid(), getgid()};

    must(setsockopt(link.to, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)));
    if (one_in(2))
        attach(&header, control, SCM_CREDENTIALS, &sender, sizeof sender);
    note_call("sendmsg", sendmsg(link.from, &header, 0));
    memset(control, 0, sizeof control);
    header.msg_control = control;
    header.msg_controllen = sizeof control;
    note_call("recvmsg", recvmsg(link.to, &header, 0));
    memcpy(&sender, control + CMSG_LEN(0), sizeof sender);
    note("sender's process: %s", sender.pid == getpid() ? "own" : "other");
    note("sender's user: %s", sender.uid == getuid() && sender.gid == getgid() ? "own" : "other");
}

FAMILY(credentials)
{
    pass_credentials((enum link_kind)ANY_OF(UNIX_STREAM, UNIX_SEQUENCED));
}

FAMILY(datagram_credentials)
{
    pass_credentials((enum link_kind)ANY_OF(UNIX_STREAM, UNIX_SEQUENCED, UNIX_DATAGRAMS));
}
