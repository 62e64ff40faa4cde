#include "monitor/oddments.h"

#include "base/kernel.h"
#include "monitor/violation.h"

#include <errno.h>
#include <mqueue.h>
#include <string.h>

enum {
    TERMIOS_SIZE = 36,
    TERMIOS2_SIZE = 44
}; /* the kernel's, which are not libc's */

bool terminal_call_is_idle(struct request *request)
{
    const bool is_old_form = (uint32_t)request->arguments[1] == TCSETS;
    const size_t size = is_old_form ? TERMIOS_SIZE : TERMIOS2_SIZE;
    char current[TERMIOS2_SIZE] = {0}, wanted[TERMIOS2_SIZE];
    SCOPED int terminal = request_borrow(request, (int)request->arguments[0]);

    return terminal >= 0 &&
           ioctl(terminal, is_old_form ? TCGETS : _IOC(_IOC_READ, 'T', 0x2a, TERMIOS2_SIZE), current) == 0 &&
           request_read(request, request->arguments[2], wanted, size) == 0 && memcmp(current, wanted, size) == 0;
}

long answer_terminal(struct request *request)
{
    if (!plan_holds(request->plan, P(STDIO)) || !terminal_call_is_idle(request))
        return report_unmet(request, NULL);
    return 0;
}

/* Queues live on a mount that no path leads to, so Landlock refuses them all. */
long answer_queue(struct request *request)
{
    const int flags = (int)request->arguments[1];
    const bool has_attributes = (flags & O_CREAT) && request->arguments[3] != 0;
    char name[NAME_MAX + 1];
    struct mq_attr attributes;
    int error = request_read_string(request, request->arguments[0], name, sizeof name);

    if (error == 0 && has_attributes)
        error = request_read(request, request->arguments[3], &attributes, sizeof attributes);
    if (error != 0)
        return error;
    if (!request_take_umask(request) || !request_is_live(request))
        return -ESRCH;
    SCOPED int queue = (int)syscall(SYS_mq_open, name, flags, request->arguments[2] & ACCESSPERMS,
                                    has_attributes ? &attributes : NULL);
    return queue < 0 ? -errno : request_return_fd(request, queue, true);
}
