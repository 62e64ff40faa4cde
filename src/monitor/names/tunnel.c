#include "monitor/names/tunnel.h"

#include "base/clock.h"
#include "monitor/names/screening.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/ioctl.h>

/* In milliseconds. */
enum {
    PATIENCE_WITH_ROUTE = 1500, /* if there is another to try; enough for one lost packet */
    PATIENCE_WITH_GREETING = 2000,
    /* Once the command has ended: with a peer that has not answered, and with one that takes nothing. */
    PATIENCE_WITH_DIAL = 2000,
    PATIENCE_OF_LAUNCHER = 10000,
    PATIENCE_IN_BACKGROUND = 60000,
    FIRST_PAUSE = 1,
    LONGEST_PAUSE = 200,
};

enum stage {
    STAGE_NEW,
    STAGE_DIALLING,
    STAGE_SCREENING,
    STAGE_CARRYING,
};

struct tunnel {
    struct side inner, outer;
    struct flow upload, download;
    enum stage stage;
    struct alarm alarm;
    unsigned pause;
    struct screening screening;
    struct dial dial;
    struct culprit culprit;
    ino_t inode;
    atomic_bool has_uploaded;
    _Atomic uint64_t dialling_since; /* 0 once it is connected */
    LIST_ENTRY(tunnel) link;
};

static LIST_HEAD(, tunnel) tunnels;
static struct monitor *_Atomic monitor;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for that list */

static void set_option(int fd, int level, int name, int value)
{
    (void)setsockopt(fd, level, name, &value, sizeof value);
}

/* The command's own options do not reach these. Keeping alive also finds a socket that it has closed for good. */
static void tune(int fd)
{
    enum {
        IDLE_SECONDS = 60
    };

    set_option(fd, SOL_TCP, TCP_NODELAY, 1);
    set_option(fd, SOL_TCP, TCP_KEEPIDLE, IDLE_SECONDS);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, SOL_SOCKET, SO_OOBINLINE, 1);
}

static void close_side(struct side *side, bool resets)
{
    if (resets)
        (void)setsockopt(side->watcher.fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    reactor_close(&side->watcher);
}

static void end(struct tunnel *tunnel, bool resets)
{
    screening_announce(&tunnel->screening, tunnel->culprit, tunnel->dial.routes.name.text, &tunnel->dial);
    pthread_mutex_lock(&lock);
    LIST_REMOVE(tunnel, link);
    pthread_mutex_unlock(&lock);
    alarm_clear(&tunnel->alarm);
    flow_release(&tunnel->upload);
    flow_release(&tunnel->download);
    close_side(&tunnel->inner, resets);
    close_side(&tunnel->outer, resets);
    free(tunnel);
}

/* A reset throws away what is not yet acknowledged, so it waits for that. The kernel sends no word of it. */
static void end_if_over(struct tunnel *tunnel)
{
    const struct flow *last = tunnel->inner.error != 0 ? &tunnel->upload : &tunnel->download;

    tunnel->has_uploaded = tunnel->upload.is_over || tunnel->outer.error != 0;
    if (last->from->error == 0) {
        if (tunnel->upload.is_over && tunnel->download.is_over)
            end(tunnel, false);
    } else if (last->to->error != 0 || (last->is_over && !side_is_sending(last->to))) {
        end(tunnel, last->from->error != EPIPE);
    } else if (last->is_over && tunnel->alarm.due == 0) {
        tunnel->pause = tunnel->pause < LONGEST_PAUSE ? 2 * tunnel->pause + FIRST_PAUSE : tunnel->pause;
        alarm_set(&tunnel->alarm, tunnel->pause);
    }
}

static void carry(struct tunnel *tunnel)
{
    flow_run(&tunnel->upload);
    flow_run(&tunnel->download);
    end_if_over(tunnel);
}

/* Where any protocol may be spoken, the server may be the first to speak. On the other ports it may only hang up. */
static void hear_server(struct tunnel *tunnel)
{
    char byte;
    const ssize_t size = tunnel->outer.may_read ? recv(tunnel->outer.watcher.fd, &byte, 1, MSG_PEEK) : -1;

    if (size < 0 && tunnel->outer.may_read && errno != EAGAIN && tunnel->outer.error == 0)
        tunnel->outer.error = errno;
    if (size > 0 && port_is_reserved(tunnel->dial.routes.endpoints[0].port))
        return;
    if (size > 0)
        screening_announce(&tunnel->screening, tunnel->culprit, tunnel->dial.routes.name.text, &tunnel->dial);
    if (size >= 0 || tunnel->download.conduit != NULL || tunnel->outer.error != 0)
        flow_run(&tunnel->download);
    if (tunnel->outer.error != 0)
        end_if_over(tunnel);
}

static void screen_upload(struct tunnel *tunnel)
{
    const enum screening_result result = screen(&tunnel->screening, &tunnel->upload, tunnel->culprit, &tunnel->dial);

    if (result == SCREENING_REFUSED || (result != SCREENING_PASSED && tunnel->inner.error != 0)) {
        end(tunnel, true);
    } else if (result == SCREENING_PASSED) {
        alarm_clear(&tunnel->alarm);
        tunnel->stage = STAGE_CARRYING;
        tunnel->inner.may_read = true;
        carry(tunnel);
    } else {
        if (result == SCREENING_HOLDS && tunnel->alarm.due == 0)
            alarm_set(&tunnel->alarm, PATIENCE_WITH_GREETING);
        hear_server(tunnel);
    }
}

static void watch_outer(struct tunnel *tunnel)
{
    tunnel->stage = STAGE_DIALLING;
    tune(tunnel->outer.watcher.fd);
    alarm_clear(&tunnel->alarm);
    if (tunnel->dial.tried < tunnel->dial.routes.count)
        alarm_set(&tunnel->alarm, PATIENCE_WITH_ROUTE);
    if (!side_watch(&tunnel->outer))
        end(tunnel, true);
    else if (tunnel->screening.has_ended)
        side_watch_again(&tunnel->inner);
}

/* The command believes that it is connected, so it will not try the host's other addresses. We do. */
static void dial_again(struct tunnel *tunnel, bool has_failed)
{
    const size_t tried = tunnel->dial.tried;
    const int fd = dial_next(&tunnel->dial);

    if (fd >= 0) {
        pthread_mutex_lock(&lock);
        reactor_close(&tunnel->outer.watcher);
        tunnel->outer = (struct side){.watcher = {fd, tunnel->outer.watcher.on_ready}};
        pthread_mutex_unlock(&lock);
        watch_outer(tunnel);
    } else if (has_failed) {
        end(tunnel, true);
    } else {
        tunnel->dial.tried = tunnel->dial.routes.count = tried;
    }
}

static void await_outer(struct tunnel *tunnel)
{
    const int error = tunnel->outer.error;
    int unread = 0;

    if (error != 0 && error != ECONNRESET && error != EPIPE) {
        dial_again(tunnel, true);
    } else if (tunnel->outer.may_write) {
        alarm_clear(&tunnel->alarm);
        tunnel->dialling_since = 0;
        tunnel->stage = STAGE_SCREENING;
        screen_upload(tunnel);
    } else if (tunnel->screening.has_ended && ioctl(tunnel->inner.watcher.fd, FIONREAD, &unread) == 0 && unread == 0) {
        tunnel->has_uploaded = true;
        if (tunnel->inner.error != 0)
            end(tunnel, true);
    }
}

static void advance(struct tunnel *tunnel)
{
    static void (*const steps[])(struct tunnel *) = {[STAGE_NEW] = watch_outer,
                                                     [STAGE_DIALLING] = await_outer,
                                                     [STAGE_SCREENING] = screen_upload,
                                                     [STAGE_CARRYING] = carry};

    steps[tunnel->stage](tunnel);
}

static void on_inner(struct watcher *watcher, uint32_t events)
{
    struct tunnel *tunnel = OWNER(watcher, struct tunnel, inner.watcher);

    side_note(&tunnel->inner, events);
    tunnel->screening.has_ended |= (events & (EPOLLRDHUP | EPOLLHUP)) != 0;
    advance(tunnel);
}

static void on_outer(struct watcher *watcher, uint32_t events)
{
    struct tunnel *tunnel = OWNER(watcher, struct tunnel, outer.watcher);

    side_note(&tunnel->outer, events);
    advance(tunnel);
}

static void on_alarm(struct alarm *alarm)
{
    struct tunnel *tunnel = OWNER(alarm, struct tunnel, alarm);

    tunnel->screening.is_overdue = tunnel->stage != STAGE_DIALLING;
    if (tunnel->stage == STAGE_DIALLING)
        dial_again(tunnel, false);
    else
        advance(tunnel);
}

void tunnel_open(struct culprit culprit, ino_t inode, int inner, int outer, const struct dial *dial)
{
    struct tunnel *tunnel = malloc(sizeof *tunnel);

    monitor = culprit.monitor;
    tune(inner);
    if (tunnel != NULL) {
        *tunnel = (struct tunnel){.inner.watcher = {inner, on_inner},
                                  .outer.watcher = {outer, on_outer},
                                  .upload = {.from = &tunnel->inner, .to = &tunnel->outer},
                                  .download = {.from = &tunnel->outer, .to = &tunnel->inner},
                                  .alarm.ring = on_alarm,
                                  .dial = *dial,
                                  .culprit = culprit,
                                  .dialling_since = clock_milliseconds(),
                                  .inode = inode};
    }
    /* From its first event on it is the reactor's. */
    pthread_mutex_lock(&lock);
    const bool is_watched = tunnel != NULL && side_watch(&tunnel->inner);
    if (is_watched)
        LIST_INSERT_HEAD(&tunnels, tunnel, link);
    pthread_mutex_unlock(&lock);
    if (!is_watched) {
        close(inner);
        close(outer);
        free(tunnel);
    }
}

bool tunnel_destination(ino_t inode, struct endpoint *endpoint, uint32_t *scope)
{
    pthread_mutex_lock(&lock);
    const struct tunnel *tunnel = LIST_FIRST(&tunnels);
    while (tunnel != NULL && tunnel->inode != inode)
        tunnel = LIST_NEXT(tunnel, link);
    if (tunnel != NULL) {
        *endpoint = tunnel->dial.routes.endpoints[0];
        *scope = tunnel->dial.scope;
    }
    pthread_mutex_unlock(&lock);
    return tunnel != NULL;
}

/* Gives 0 if all is delivered, and else a number that changes as long as something moves. */
static uint64_t measure_backlog(void)
{
    uint64_t sum = 0;

    pthread_mutex_lock(&lock);
    for (const struct tunnel *tunnel = LIST_FIRST(&tunnels); tunnel != NULL; tunnel = LIST_NEXT(tunnel, link)) {
        const bool has_uploaded = tunnel->has_uploaded;
        const uint64_t since = tunnel->dialling_since;
        int unread = 0, unsent = 0;
        if (since != 0 && clock_milliseconds() > since + PATIENCE_WITH_DIAL)
            continue;
        (void)ioctl(tunnel->inner.watcher.fd, FIONREAD, &unread);
        (void)ioctl(tunnel->outer.watcher.fd, TIOCOUTQ, &unsent);
        /* The last to be acknowledged is the end itself. */
        if (!has_uploaded || unsent > 1)
            sum += 1 + (uint64_t)unread + (uint64_t)unsent;
    }
    pthread_mutex_unlock(&lock);
    return sum;
}

void tunnels_drain(void)
{
    enum {
        SHORT_WAIT = 8 /* pauses */
    };

    if (monitor == NULL)
        return;
    const bool is_awaited = monitor->plan->supervision != NULL;
    const uint64_t time_limit = monitor->plan->network.deadline;
    for (uint64_t before = 0, now, deadline = 0, pause = FIRST_PAUSE; (now = measure_backlog()) != 0; before = now) {
        if (now != before)
            deadline = clock_milliseconds() + (is_awaited ? PATIENCE_OF_LAUNCHER : PATIENCE_IN_BACKGROUND);
        if (clock_milliseconds() > deadline || (time_limit != 0 && clock_milliseconds() > time_limit))
            return;
        /* The loop may not have noticed the end yet, and whoever reads standard error must not wait for this. */
        if (pause == SHORT_WAIT && !is_awaited)
            monitor->command_ended(monitor);
        (void)poll(NULL, 0, (int)pause);
        pause += pause < LONGEST_PAUSE;
    }
}
