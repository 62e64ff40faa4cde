/*
 * The least that a launcher can cost: a static program that only execs.
 *
 *     floor COMMAND...
 *     floor --filter COMMAND...    first installs a filter that allows everything
 *     floor --listen COMMAND...    has a child hear each sendmsg, and let it continue without a look
 */
#include "base/kernel.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static long install(struct sock_fprog program, unsigned long flags)
{
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ? -1
                                                       : syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
}

static bool allow_everything(void)
{
    struct sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);

    return install((struct sock_fprog){1, &allow}, 0) == 0;
}

static void answer_calls(int listener)
{
    (void)prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0);
    (void)ioctl(listener, SECCOMP_IOCTL_NOTIF_SET_FLAGS, SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP);
    for (;;) {
        struct seccomp_notif notice = {0};
        if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &notice) != 0)
            _exit(1);
        const struct seccomp_notif_resp response = {.id = notice.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
        (void)ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
    }
}

/* The child has no exit signal, so that the command does not wait for it. */
static bool listen_to_sends(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_sendmsg, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const long listener =
        install((struct sock_fprog){sizeof rules / sizeof *rules, rules}, SECCOMP_FILTER_FLAG_NEW_LISTENER);
    const pid_t child = listener < 0 ? -1 : sys_fork_with(0);

    if (child == 0)
        answer_calls((int)listener);
    return child > 0;
}

int main(int argc, char **argv)
{
    const bool filters = argc > 1 && strcmp(argv[1], "--filter") == 0,
               listens = argc > 1 && strcmp(argv[1], "--listen") == 0;
    char *const *command = argv + 1 + (filters || listens);

    if ((filters && !allow_everything()) || (listens && !listen_to_sends()))
        return 125;
    if (command < argv + argc)
        execv(command[0], command);
    return 127;
}
