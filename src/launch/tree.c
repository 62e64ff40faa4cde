#include "launch/tree.h"

#include "monitor/process.h"

#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

void tree_end(void)
{
    enum {
        MOST_ROUNDS = 1000,
        PAUSE_MILLISECONDS = 5
    };
    pid_t reaped = 0;

    /* A process can fork between our look and its end, and its child then becomes ours. */
    for (int round = 0; round < MOST_ROUNDS && reaped >= 0; round++) {
        process_signal_descendants(SIGKILL);
        (void)poll(NULL, 0, round == 0 ? 0 : PAUSE_MILLISECONDS);
        while ((reaped = waitpid(-1, NULL, WNOHANG | __WALL)) > 0)
            continue;
    }
}
