/* What the two processes of a supervised launch say to each other. */
#pragma once

#include <sys/types.h>

/* What the monitor tells the waiter. */
struct news {
    enum {
        NEWS_STARTED,
        NEWS_STOPPED,
        NEWS_ENDED,
        NEWS_ALL_ENDED
    } kind;
    int value; /* the command's process id, the signal, or the wait status */
};

/* What the waiter asks the monitor to pass on. */
struct received_signal {
    int number;
    pid_t manager; /* the service manager, if it was the sender; otherwise 0 */
};
