#include "monitor/relay.h"

#include "monitor/message.h"
#include "plan/environment.h"

#include <stdlib.h>
#include <string.h>

enum {
    NAME_OFFSET = offsetof(struct sockaddr_un, sun_path)
};

bool relay_open(struct relay *relay, struct plan *plan, int unbound)
{
    const char *name = plan->notify_socket;
    struct sockaddr_un own = {.sun_family = AF_UNIX};

    *relay = (struct relay){.inbound = -1, .manager.sun_family = AF_UNIX};
    if (name == NULL || strlen(name) >= sizeof own.sun_path)
        return true;
    memcpy(relay->manager.sun_path, name, strlen(name));
    relay->manager.sun_path[0] = name[0] == '@' ? '\0' : '/';
    relay->manager_length = (socklen_t)(NAME_OFFSET + strlen(name));

    /* Bound with no name, a socket gets a free abstract one. */
    relay->inbound = unbound >= 0 ? unbound : socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (relay->inbound < 0 || setsockopt(relay->inbound, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)) != 0 ||
        bind(relay->inbound, (const struct sockaddr *)&own, NAME_OFFSET) != 0 ||
        getsockname(relay->inbound, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0)
        return fail_errno("cannot relay notifications to the service manager");
    const char *setting = arena_format("NOTIFY_SOCKET=@%s", own.sun_path + 1);
    if (setting == NULL)
        return false;
    plan->notify_socket = strchr(setting, '@');
    return environment_put(&plan->environment, setting);
}

static void send_on(const struct relay *relay, struct iovec *text, struct cmsghdr *fds)
{
    struct sockaddr_un manager = relay->manager;
    const struct msghdr message = {&manager, relay->manager_length, text, 1, fds, fds == NULL ? 0 : fds->cmsg_len, 0};
    SCOPED int outbound = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    (void)sendmsg(outbound, &message, MSG_NOSIGNAL);
}

/* What another process of the tree says comes from another process of ours, and NotifyAccess= decides as before. */
static void speak_for(const struct relay *relay, pid_t sender, pid_t command, struct iovec *text, struct cmsghdr *fds)
{
    if (sender == command) {
        send_on(relay, text, fds);
    } else if (process_descends_from(sender, getpid()) && fork() == 0) {
        send_on(relay, text, fds);
        sleep(1); /* the manager must still find this process in the unit */
        _exit(EXIT_SUCCESS);
    }
}

void relay_pass_on(const struct relay *relay, pid_t command)
{
    __attribute__((cleanup(message_release))) struct message message;
    struct ucred sender = {0};
    struct cmsghdr *fds = NULL;

    message_start(&message);
    message.data.iov_len = sizeof message.small;
    struct msghdr header = {NULL, 0, &message.data, 1, message.control, CONTROL_MAX, 0};
    const ssize_t length = recvmsg(relay->inbound, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (length < 0)
        return;
    message.data.iov_len = (size_t)length;
    message.control_length = header.msg_controllen;
    for (struct cmsghdr *control = NULL; (control = message_next_control(&message, control)) != NULL;) {
        if (control->cmsg_type == SCM_CREDENTIALS)
            memcpy(&sender, CMSG_DATA(control), sizeof sender);
        if (control_holds_fds(control)) {
            fds = control;
            message.fd_count = control_fd_count(control);
            memcpy(message.fds, CMSG_DATA(control), message.fd_count * sizeof(int));
        }
    }
    speak_for(relay, sender.pid, command, &message.data, fds);
}
