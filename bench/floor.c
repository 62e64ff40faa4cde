/* The least that a launcher can cost: a static program that only execs. With --filter it first allows everything. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    struct sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    const int filters = argc > 1 && strcmp(argv[1], "--filter") == 0;

    if (filters && (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
                    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &allow}, 0, 0) != 0))
        return 125;
    if (argc > 1 + filters)
        execv(argv[1 + filters], argv + 1 + filters);
    return 127;
}
