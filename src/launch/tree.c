#include "launch/tree.h"

#include "base/fd.h"
#include "base/text.h"
#include "monitor/process.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

/* A child keeps its number until we reap it, so this takes no pidfd. And it is quick enough for one that forks and
 * exits. */
static void kill_children(void)
{
    char children[4096];
    const char *rest = children;
    uint64_t pid;

    (void)read_text("/proc/thread-self/children", children, sizeof children);
    while (scan_number(&rest, INT_MAX, &pid) && *rest++ == ' ')
        kill((pid_t)pid, SIGKILL);
}

static bool any_left(void)
{
    pid_t reaped;

    while ((reaped = waitpid(-1, NULL, WNOHANG | __WALL)) > 0)
        continue;
    return reaped == 0;
}

/* A process can fork between our look and its end, and its child then becomes ours. Only where /proc is closed, as
 * --best-effort allows, is there no way to find them. */
void tree_end(void)
{
    enum {
        QUICK_ROUNDS = 64,
        PAUSE_MILLISECONDS = 5
    };
    SCOPED int processes = open("/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const bool is_blind = processes < 0 && (errno == EACCES || errno == ENOENT);

    close_fd(&processes);
    for (unsigned round = 0; any_left() && !is_blind; round++) {
        kill_children();
        if (round % QUICK_ROUNDS == 0)
            process_signal_descendants(SIGKILL);
        else if (round % QUICK_ROUNDS == QUICK_ROUNDS - 1)
            (void)poll(NULL, 0, PAUSE_MILLISECONDS);
    }
}
