#include "monitor/sockets/reserve.h"

#include "monitor/tell.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    MOST_RESERVED = 32,
    SMALLEST_SHARE = 4 /* a low limit gives up a quarter */
};

/* The kernel hands out the lowest number, so all below this one are in use. */
int reserve_spare(int fd)
{
    struct rlimit limit;

    if (fd < 0 || getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return fd;
    const rlim_t share = limit.rlim_cur / SMALLEST_SHARE;
    if ((rlim_t)fd + (share < MOST_RESERVED ? share : MOST_RESERVED) < limit.rlim_cur)
        return fd;
    close(fd);
    return -EMFILE;
}

long reserve_tell(struct request *request, long answer)
{
    static atomic_bool was_told;

    if (answer == -EMFILE && !atomic_exchange(&was_told, true))
        tell(caller_of(request),
             (struct event){.kind = EVENT_REFUSAL,
                            .is_notable = true,
                            .reason = "the monitor is at its limit of open files: raise ulimit -Hn"});
    return answer;
}
