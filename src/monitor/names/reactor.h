/* The one thread that answers queries and carries connections. Nothing that runs in it may wait for a peer. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/queue.h>

/* The struct that holds this member. */
#define OWNER(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

struct watcher {
    int fd;
    void (*on_ready)(struct watcher *watcher, uint32_t events);
};

struct alarm {
    void (*ring)(struct alarm *alarm);
    uint64_t due; /* 0 while it is not set */
    TAILQ_ENTRY(alarm) link;
};

/* Any thread may call this, and the first call starts the reactor. The watcher may be called before it returns. */
bool reactor_watch(struct watcher *watcher, uint32_t events);

/* The rest is for the reactor's thread. Events that hold already are reported again. */
void reactor_rewatch(struct watcher *watcher, uint32_t events);
void reactor_forget(const struct watcher *watcher);
/* Forgets it, and closes its descriptor if it has one. */
void reactor_close(struct watcher *watcher);
void alarm_set(struct alarm *alarm, unsigned milliseconds);
void alarm_clear(struct alarm *alarm);
