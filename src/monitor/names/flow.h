/* Moving bytes from one TCP socket to another. For the reactor's thread. */
#pragma once

#include "monitor/names/reactor.h"

/* A socket that is watched by edges, and what those have told. */
struct side {
    struct watcher watcher;
    bool may_read, may_write;
    bool has_urgent_data;
    int error; /* which broke the connection, or 0 */
};

enum {
    LONGEST_PIECE = 256 * 1024
};

/* One direction of a connection. */
struct flow {
    struct side *from, *to;
    struct conduit *conduit; /* holds what has been taken and not yet passed on, or is NULL */
    bool is_over;            /* nothing more will come, and all that came is passed on or lost */
};

void side_note(struct side *side, uint32_t events);
bool side_watch(struct side *side);
/* Asks to be told again what holds. */
void side_watch_again(struct side *side);
/* Whether its peer has yet to acknowledge something. */
bool side_is_sending(const struct side *side);

/* Moves what can be moved without waiting, up to a fair share. */
void flow_run(struct flow *flow);
void flow_release(struct flow *flow);
