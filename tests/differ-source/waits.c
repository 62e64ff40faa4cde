/* Calls on sockets that wait, and what ends the wait: data, a signal, a timeout, or the caller's death. */
#include "links.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LARGE = 9 << 20
};

static long receive(int fd, void *bytes, size_t size, int flags)
{
    char control[64];

    return recvmsg(fd,
                   &(struct msghdr){.msg_iov = &(struct iovec){bytes, size},
                                    .msg_iovlen = 1,
                                    .msg_control = control,
                                    .msg_controllen = sizeof control},
                   flags);
}

static long send_bytes(struct link *link, void *bytes, size_t size, int flags)
{
    struct iovec pieces[] = {{bytes, size / 3}, {(char *)bytes + size / 3, size - size / 3}};

    return sendmsg(link->from,
                   &(struct msghdr){.msg_name = link->length > 0 ? &link->name : NULL,
                                    .msg_namelen = link->length,
                                    .msg_iov = pieces,
                                    .msg_iovlen = 2},
                   flags);
}

static void do_nothing(int signal_number)
{
    (void)signal_number;
}

static void tick(int flags, long microseconds)
{
    must(sigaction(SIGALRM, &(struct sigaction){.sa_handler = do_nothing, .sa_flags = flags}, NULL));
    must(setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL));
}

static void killed_receiver(void)
{
    struct link link = link_make((enum link_kind)below(LINK_KINDS));
    char byte = 'x';
    const pid_t child = (pid_t)must(fork());

    if (child == 0)
        _exit(receive(link.to, &byte, 1, 0) < 0);
    await_call(child, SYS_recvmsg);
    must(kill(child, SIGKILL));
    must(waitpid(child, NULL, 0));
    note_call("send", send_bytes(&link, &byte, 1, 0));
    note_call("poll", poll(&(struct pollfd){.fd = link.to, .events = POLLIN}, 1, 1000));
    note_call("the next receiver", receive(link.to, &byte, 1, MSG_DONTWAIT));
    if (link.kind == UDP) {
        close(link.to);
        note_call("the port again", bind(socket(AF_INET, SOCK_DGRAM, 0), (struct sockaddr *)&link.name, link.length));
    }
}

/* A timeout makes a signal end the call even with SA_RESTART. */
static void interrupted_receiver(void)
{
    const struct link link = link_make((enum link_kind)below(LINK_KINDS));
    const bool has_timer = !one_in(3), restarts = one_in(2);
    char byte;

    if (restarts || !has_timer)
        must(setsockopt(link.to, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){has_timer ? 5 : 0, 10000},
                        sizeof(struct timeval)));
    if (has_timer)
        tick(restarts ? SA_RESTART : 0, 20000);
    const long result = receive(link.to, &byte, 1, 0);
    tick(0, 0);
    note_call("recvmsg", result);
}

static void late_sender(void)
{
    struct link link = link_make((enum link_kind)below(STREAM_KINDS));
    const bool has_low_water = one_in(2);
    char bytes[8] = "abcdefg";

    if (must(fork()) == 0) {
        await_call(getppid(), SYS_recvmsg);
        for (size_t i = 0; i < sizeof bytes; i += 2)
            must(send_bytes(&link, bytes + i, 2, 0) + usleep(1000));
        _exit(EXIT_SUCCESS);
    }
    if (has_low_water)
        must(setsockopt(link.to, SOL_SOCKET, SO_RCVLOWAT, &(int){sizeof bytes}, sizeof(int)));
    char received[sizeof bytes] = "";
    note_call("recvmsg", receive(link.to, received, sizeof received, has_low_water ? 0 : MSG_WAITALL));
    note("%.8s", received);
    must(wait(NULL));
}

static void large_send(void)
{
    struct link link = link_make((enum link_kind)below(STREAM_KINDS));
    static char bytes[LARGE];

    if (must(fork()) == 0) {
        close(link.from);
        const long length = recv(link.to, bytes, sizeof bytes, MSG_WAITALL);
        note("received %ld, %x", length, checksum(bytes, sizeof bytes));
        _exit(EXIT_SUCCESS);
    }
    fill(bytes, sizeof bytes);
    const long sent = send_bytes(&link, bytes, sizeof bytes, 0);
    close(link.from);
    must(wait(NULL));
    note_call("sendmsg", sent);
}

/* How much fits may differ. What the call says that it sent must be what arrives. */
static void full_stream(void)
{
    const struct link link = link_make((enum link_kind)below(STREAM_KINDS));
    static char bytes[LARGE], received[LARGE];
    struct iovec halves[] = {{bytes, LARGE / 2}, {bytes + LARGE / 2, LARGE / 2}};
    struct mmsghdr messages[] = {{.msg_hdr = {.msg_iov = halves, .msg_iovlen = 1}},
                                 {.msg_hdr = {.msg_iov = halves + 1, .msg_iovlen = 1}}};
    const long way = ANY_OF(0, 1, 2);

    fill(bytes, sizeof bytes);
    must(setsockopt(link.from, SOL_SOCKET, SO_SNDBUF, &(int){100000}, sizeof(int)));
    if (way == 1)
        must(setsockopt(link.from, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){0, 10000}, sizeof(struct timeval)));
    tick(SA_RESTART, way == 2 ? 20000 : 0);
    const long count = syscall(SYS_sendmmsg, link.from, messages, COUNT(messages), way == 0 ? MSG_DONTWAIT : 0);
    tick(0, 0);
    note_call("sendmmsg", count);
    close(link.from);
    const long length = must(recv(link.to, received, sizeof received, MSG_WAITALL));
    note("as said: %d, in order: %d", length == messages[0].msg_len, memcmp(bytes, received, (size_t)length) == 0);
}

static void zero_copy(void)
{
    struct link link = link_make(TCP);
    char texts[][5] = {"AAAA", "BBBB", "CCCC"}, received[13] = "";

    (void)setsockopt(link.from, SOL_SOCKET, SO_ZEROCOPY, &(int){1}, sizeof(int));
    for (size_t i = 0; i < COUNT(texts); i++)
        note_call("sendmsg", send_bytes(&link, texts[i], 4, MSG_ZEROCOPY | (i + 1 < COUNT(texts) ? MSG_MORE : 0)));
    note_call("recv", recv(link.to, received, sizeof received - 1, MSG_WAITALL));
    note("%s", received);
}

/* The kernel looks at this timeout only after each message. */
static void batch_timeout(void)
{
    struct link link = link_make((enum link_kind)ANY_OF(UNIX_SEQUENCED, UNIX_DATAGRAMS, UDP));
    char byte = 'x';
    struct iovec piece = {&byte, 1};
    struct mmsghdr messages[] = {{.msg_hdr = {.msg_iov = &piece, .msg_iovlen = 1}},
                                 {.msg_hdr = {.msg_iov = &piece, .msg_iovlen = 1}}};

    must(send_bytes(&link, &byte, 1, 0));
    note_call("recvmmsg", recvmmsg(link.to, messages, COUNT(messages), 0, &(struct timespec){0}));
}

FAMILY(waits)
{
    static void (*const scenes[])(void) = {killed_receiver, interrupted_receiver, late_sender, large_send, full_stream,
                                           zero_copy,       batch_timeout};
    const size_t scene = below(COUNT(scenes));

    note("scene %zu", scene);
    scenes[scene]();
}
