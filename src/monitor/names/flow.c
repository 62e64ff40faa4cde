/*
 * Bytes go through a pipe by splice, which copies nothing. There are only a few pipes, because their room counts
 * against the user. While slow readers hold them all, bytes are peeked at, and taken only once they have been sent. So
 * a connection has no buffer of its own.
 */
#include "monitor/names/flow.h"

#include "base/arena.h"
#include "base/fd.h"

#include <errno.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

enum {
    PIPE_SIZE = 1024 * 1024,
    PIECES_IN_TURN = 4
};

static const uint32_t EDGES = EPOLLIN | EPOLLOUT | EPOLLPRI | EPOLLRDHUP | EPOLLET;

static struct conduit {
    int ends[2];
    size_t held;
    bool is_open, is_taken;
} conduits[8];

void side_note(struct side *side, uint32_t events)
{
    side->may_read |= (events & (EPOLLIN | EPOLLRDHUP | EPOLLHUP | EPOLLERR)) != 0;
    side->may_write |= (events & (EPOLLOUT | EPOLLHUP | EPOLLERR)) != 0;
    side->has_urgent_data |= (events & EPOLLPRI) != 0;
    if ((events & EPOLLERR) && side->error == 0)
        side->error = socket_option(side->watcher.fd, SO_ERROR);
}

bool side_watch(struct side *side)
{
    return reactor_watch(&side->watcher, EDGES);
}

void side_watch_again(struct side *side)
{
    reactor_rewatch(&side->watcher, EDGES);
}

bool side_is_sending(const struct side *side)
{
    int queued = 0;

    return side->error == 0 && ioctl(side->watcher.fd, SIOCOUTQ, &queued) == 0 && queued > 0;
}

static struct conduit *take_conduit(void)
{
    for (struct conduit *conduit = conduits; conduit < conduits + COUNT(conduits); conduit++) {
        if (!conduit->is_open && pipe2(conduit->ends, O_NONBLOCK | O_CLOEXEC) == 0) {
            (void)fcntl(conduit->ends[0], F_SETPIPE_SZ, PIPE_SIZE);
            conduit->is_open = true;
        }
        if (conduit->is_open && !conduit->is_taken) {
            conduit->is_taken = true;
            return conduit;
        }
    }
    return NULL;
}

void flow_release(struct flow *flow)
{
    struct conduit *conduit = flow->conduit;

    flow->conduit = NULL;
    if (conduit == NULL)
        return;
    conduit->is_taken = false;
    if (conduit->held > 0) {
        close(conduit->ends[0]);
        close(conduit->ends[1]);
        *conduit = (struct conduit){0};
    }
}

/* These two take a call's result, and give the number of bytes. */
static size_t note_write(struct side *to, ssize_t result)
{
    if (result < 0 && errno == EAGAIN)
        to->may_write = false;
    else if (result < 0 && to->error == 0)
        to->error = errno;
    return result < 0 ? 0 : (size_t)result;
}

static size_t note_read(struct flow *flow, ssize_t result)
{
    struct side *from = flow->from;

    if (result > 0)
        return (size_t)result;
    if (result < 0 && errno == EAGAIN) {
        from->may_read = false;
        return 0;
    }
    if (result < 0 && from->error == 0)
        from->error = errno;
    /* A reset must not pass for an orderly end. EPIPE is a reset that came after one. */
    if (from->error == 0 || from->error == EPIPE)
        (void)shutdown(flow->to->watcher.fd, SHUT_WR);
    flow->is_over = true;
    return 0;
}

static void copy_piece(struct flow *flow)
{
    static char bytes[LONGEST_PIECE];
    const int from = flow->from->watcher.fd;
    size_t size = note_read(flow, recv(from, bytes, sizeof bytes, MSG_PEEK));

    if (size > 0 && flow->to->error == 0)
        size = note_write(flow->to, send(flow->to->watcher.fd, bytes, size, MSG_NOSIGNAL));
    if (size > 0)
        (void)recv(from, bytes, size, MSG_TRUNC);
}

static void empty_conduit(struct flow *flow)
{
    struct conduit *conduit = flow->conduit;

    if (conduit->held > 0 && flow->to->error == 0)
        conduit->held -=
            note_write(flow->to, splice(conduit->ends[0], NULL, flow->to->watcher.fd, NULL, conduit->held, 0));
    if (conduit->held == 0 || flow->to->error != 0)
        flow_release(flow);
}

/* splice stops at urgent data as if at the end, so only a plain read can tell that it is. */
static void move_piece(struct flow *flow)
{
    if (flow->from->has_urgent_data || flow->to->error != 0 || (flow->conduit = take_conduit()) == NULL) {
        copy_piece(flow);
        return;
    }
    const ssize_t result = splice(flow->from->watcher.fd, NULL, flow->conduit->ends[1], NULL, PIPE_SIZE, 0);
    flow->conduit->held = result == 0 ? 0 : note_read(flow, result);
    empty_conduit(flow);
    if (result == 0)
        copy_piece(flow);
}

/* What is meant for a broken side is read all the same, so that its sender goes on to read what that side said last. */
void flow_run(struct flow *flow)
{
    for (int pieces = 0; !flow->is_over && (flow->to->may_write || flow->to->error != 0); pieces++) {
        if (flow->conduit == NULL && !flow->from->may_read)
            return;
        if (pieces == PIECES_IN_TURN) {
            side_watch_again(flow->from);
            side_watch_again(flow->to);
            return;
        }
        (flow->conduit != NULL ? empty_conduit : move_piece)(flow);
    }
}
