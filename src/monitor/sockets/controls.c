#include "monitor/sockets/controls.h"

#include "monitor/violation.h"

#include <errno.h>
#include <string.h>

static int fd_at(const struct cmsghdr *control, size_t index)
{
    int fd;

    memcpy(&fd, (const char *)(control + 1) + index * sizeof fd, sizeof fd);
    return fd;
}

static bool is_directory(int fd)
{
    struct stat status;

    return fstat(fd, &status) != 0 || S_ISDIR(status.st_mode);
}

static long judge_fds(struct request *request, const struct cmsghdr *control)
{
    if (!plan_holds(request->plan, P(SENDFD)))
        return report_violation(request, P(SENDFD), NULL);
    if (control_fd_count(control) > MOST_PASSED_FDS)
        return -EINVAL;
    for (size_t i = 0; i < control_fd_count(control) && request->plan->is_pledged; i++) {
        const int number = fd_at(control, i);
        if (number < 0)
            return -EBADF;
        SCOPED int fd =
            request->plan->host.can_borrow_fds ? request_borrow(request, number) : request_locate(request, number);
        if (fd < 0 || is_directory(fd))
            return fd < 0 ? fd : -EINVAL;
    }
    return 0;
}

static bool is_source_route(const struct cmsghdr *control)
{
    return (control->cmsg_level == SOL_IP && control->cmsg_type == IP_RETOPTS) ||
           (control->cmsg_level == SOL_IPV6 &&
            (control->cmsg_type == IPV6_RTHDR || control->cmsg_type == IPV6_2292RTHDR));
}

static bool is_credentials(const struct cmsghdr *control)
{
    return control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_CREDENTIALS;
}

long controls_judge(struct request *request, struct message *message)
{
    for (struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;) {
        const long refusal = control_holds_fds(control) ? judge_fds(request, control) : 0;
        if (refusal != 0)
            return refusal;
        if (is_source_route(control) && (request->plan->network.limits_ip || request->plan->in_capmode))
            return -EACCES;
    }
    return 0;
}

bool controls_hold(struct message *message, int type)
{
    for (struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;)
        if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == type)
            return true;
    return false;
}

static long take_fds(struct request *request, struct message *message, struct cmsghdr *control)
{
    for (size_t i = 0; i < control_fd_count(control); i++) {
        if (message->fd_count == MOST_PASSED_FDS)
            return -EINVAL;
        const int fd = request_borrow(request, fd_at(control, i));
        if (fd < 0)
            return fd;
        message->fds[message->fd_count++] = fd;
        if (request->plan->is_pledged && is_directory(fd))
            return -EINVAL;
        memcpy(CMSG_DATA(control) + i * sizeof fd, &fd, sizeof fd);
    }
    return 0;
}

/* The kernel lets a sender name only itself. */
static long take_credentials(struct request *request, struct cmsghdr *control)
{
    struct ucred sender;

    if (control->cmsg_len != CMSG_LEN(sizeof sender))
        return -EINVAL;
    memcpy(&sender, CMSG_DATA(control), sizeof sender);
    if (request_caller(request) == NULL || sender.pid != request->caller.pid)
        return -EPERM;
    sender.pid = getpid();
    memcpy(CMSG_DATA(control), &sender, sizeof sender);
    return 0;
}

long controls_translate(struct request *request, struct message *message)
{
    long error = 0;

    for (struct cmsghdr *control = NULL; error == 0 && (control = message_next_control(message, control)) != NULL;) {
        if (control_holds_fds(control))
            error = take_fds(request, message, control);
        else if (is_credentials(control))
            error = take_credentials(request, control);
    }
    return error;
}
