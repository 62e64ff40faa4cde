#include "monitor/sockets/stand_ins.h"

#include "call-numbers.h"
#include "monitor/sockets/addresses.h"
#include "monitor/sockets/message.h"
#include "monitor/sockets/reserve.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

struct stand_in {
    ino_t inode; /* of the command's end */
    int type;    /* as it was asked for */
    int far_end, log;
    TAILQ_ENTRY(stand_in) link;
};

/* Those that lead nowhere yet. For the loop's thread. */
static TAILQ_HEAD(, stand_in) idle = TAILQ_HEAD_INITIALIZER(idle);
static atomic_uint relay_count;

static void release(struct stand_in *stand_in)
{
    close_fd(&stand_in->far_end);
    close_fd(&stand_in->log);
    free(stand_in);
}

static void release_closed(void)
{
    for (struct stand_in *next, *stand_in = TAILQ_FIRST(&idle); stand_in != NULL; stand_in = next) {
        next = TAILQ_NEXT(stand_in, link);
        if (poll(&(struct pollfd){.fd = stand_in->far_end}, 1, 0) > 0) {
            TAILQ_REMOVE(&idle, stand_in, link);
            release(stand_in);
        }
    }
}

int stand_in_type(int type)
{
    const int kind = type & SOCKET_TYPE_MASK;

    return kind == SOCK_DGRAM || kind == SOCK_RAW ? (type & ~SOCKET_TYPE_MASK) | SOCK_SEQPACKET : type;
}

long stand_in_make(struct request *request, int type)
{
    struct stat status;
    int ends[2];

    release_closed();
    if (socketpair(AF_UNIX, stand_in_type(type) | SOCK_CLOEXEC, (int)request->arguments[2], ends) != 0)
        return -errno;
    SCOPED int near_end = ends[0], far_end = reserve_spare(ends[1]);
    if (far_end < 0)
        return reserve_tell(request, far_end);
    struct stand_in *stand_in =
        fstat(near_end, &status) == 0 && fcntl(far_end, F_SETFL, 0) == 0 ? malloc(sizeof *stand_in) : NULL;
    if (stand_in == NULL)
        return -ENOMEM;
    *stand_in = (struct stand_in){status.st_ino, type & SOCKET_TYPE_MASK, move_fd(&far_end), -1, {0}};
    TAILQ_INSERT_TAIL(&idle, stand_in, link);
    return request_return_fd(request, near_end, type & SOCK_CLOEXEC);
}

/* It reads no control messages, so no descriptor passes. If the log goes away, libc connects anew. */
static void *relay(void *argument)
{
    struct stand_in *stand_in = argument;
    char text[64 * 1024];
    ssize_t length;

    while ((length = recv(stand_in->far_end, text, sizeof text, 0)) > 0 &&
           send(stand_in->log, text, (size_t)length, MSG_NOSIGNAL) == length)
        continue;
    release(stand_in);
    relay_count--;
    return NULL;
}

static struct stand_in *find(const struct held_socket *held)
{
    struct stat status = {.st_ino = held->inode};
    struct stand_in *stand_in;

    (void)fstat(held->fd, &status);
    TAILQ_FOREACH(stand_in, &idle, link)
    {
        if (stand_in->inode == status.st_ino)
            return stand_in;
    }
    return NULL;
}

static int start_relay(struct stand_in *stand_in, const struct address *address)
{
    SCOPED int log = socket(AF_UNIX, stand_in->type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    pthread_t thread;

    if (log < 0 || connect(log, (const struct sockaddr *)&address->bytes, address->length) != 0 ||
        fcntl(log, F_SETFL, 0) != 0)
        return -errno;
    TAILQ_REMOVE(&idle, stand_in, link);
    stand_in->log = move_fd(&log);
    relay_count++;
    if (pthread_create(&thread, NULL, relay, stand_in) != 0) {
        relay_count--;
        release(stand_in);
        return -ENOMEM;
    }
    pthread_detach(thread);
    return 0;
}

long stand_in_answer(struct request *request)
{
    const enum address_use use = request->call == CALL_bind      ? USE_BIND
                                 : request->call == CALL_connect ? USE_CONNECT
                                                                 : USE_SEND;
    HELD struct held_socket held = {.fd = -1};
    MESSAGE(message);
    struct address *address = &message.address;

    if ((use == USE_SEND ? message_read_address(request, 0, &message)
                         : address_read(request, request->arguments[1], request->arguments[2], address)) != 0 ||
        address->bytes.ss_family != AF_UNIX || socket_hold(request, &held) != 0 || held.domain != AF_UNIX)
        return ANSWER_CONTINUE;
    long answer = address_judge(request, &held, address, use);
    struct stand_in *stand_in = answer == 0 ? find(&held) : NULL;
    if (stand_in != NULL)
        answer = start_relay(stand_in, address);
    return answer != 0 || (stand_in != NULL && use == USE_CONNECT) ? answer : ANSWER_CONTINUE;
}

void stand_ins_drain(void)
{
    enum {
        MOST_NAPS = 1000,
        NAP_MICROSECONDS = 500
    };

    for (int naps = 0; relay_count > 0 && naps < MOST_NAPS; naps++)
        usleep(NAP_MICROSECONDS);
}
