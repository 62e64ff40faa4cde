#include "launch/relay.h"

#include "base/kernel.h"
#include "monitor/sockets/message.h"

#include <string.h>

bool relay_open(struct relay *relay, const struct plan *plan, int unbound)
{
    const char *name = plan->notify_socket;
    struct sockaddr_un *own = &relay->own.address, *manager = &relay->manager.address;

    *relay = (struct relay){-1, {{.sun_family = AF_UNIX}, sizeof *own}, {{.sun_family = AF_UNIX}, NAME_OFFSET}};
    if (!plan->network.relays_notifications)
        return true;
    if (strlen(name) >= sizeof manager->sun_path)
        return fail("the path of the notify socket is too long");
    memcpy(manager->sun_path, name, strlen(name));
    manager->sun_path[0] = name[0] == '@' ? '\0' : '/';
    relay->manager.length += (socklen_t)strlen(name);

    /* Bound with no name, a socket gets a free abstract one. */
    relay->inbound = unbound >= 0 ? unbound : socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return (relay->inbound >= 0 && setsockopt(relay->inbound, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)) == 0 &&
            bind(relay->inbound, (const struct sockaddr *)own, NAME_OFFSET) == 0 &&
            getsockname(relay->inbound, (struct sockaddr *)own, &relay->own.length) == 0) ||
           fail_errno("cannot relay notifications to the service manager");
}

static void send_on(const struct relay *relay, struct iovec *text, struct cmsghdr *fds)
{
    struct unix_name manager = relay->manager;
    const struct msghdr message = {.msg_name = &manager.address,
                                   .msg_namelen = manager.length,
                                   .msg_iov = text,
                                   .msg_iovlen = 1,
                                   .msg_control = fds,
                                   .msg_controllen = fds == NULL ? 0 : fds->cmsg_len};
    SCOPED int outbound = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    (void)sys_sendmsg(outbound, &message, MSG_NOSIGNAL);
}

void relay_pass_on(const struct relay *relay, pid_t command, pid_t monitor)
{
    MESSAGE(message);
    char text[PIPE_BUF]; /* as much as systemd reads */
    struct iovec data = {text, sizeof text};
    struct msghdr header = {
        .msg_iov = &data, .msg_iovlen = 1, .msg_control = message.control, .msg_controllen = CONTROL_MAX};
    struct ucred sender = {0};

    const ssize_t length = recvmsg(relay->inbound, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (length < 0)
        return;
    data.iov_len = (size_t)length;
    message.control_length = header.msg_controllen;
    struct cmsghdr *fds = message_adopt_fds(&message);
    for (struct cmsghdr *control = NULL; (control = message_next_control(&message, control)) != NULL;)
        if (control->cmsg_type == SCM_CREDENTIALS)
            memcpy(&sender, CMSG_DATA(control), sizeof sender);
    if (sender.pid == command || sender.pid == monitor)
        send_on(relay, &data, fds);
}
