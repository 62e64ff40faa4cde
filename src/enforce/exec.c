#include "enforce/exec.h"

#include "base/kernel.h"

#include <errno.h>

bool exec_prepare(struct exec *exec, const struct plan *plan)
{
    const struct command *command = &plan->command;

    *exec = (struct exec){command->path, -1, command->arguments, plan->environment};
    if (!APPEND(exec->arguments, NULL) || !APPEND(exec->environment, NULL))
        return false;
    if (!command->hides_descriptor || !plan->host.names_process_by_file)
        return true;
    exec->fd = open(command->path, O_PATH | O_CLOEXEC);
    if (exec->fd < 0)
        return fail_to_run(command->path, errno);
    return fd_is(exec->fd, command->id) || fail("%s was replaced during the launch", command->path);
}

/* This is fexecve, with the ticket in the unused sixth argument. */
bool exec_command(const struct exec *exec, const struct launch_values *values)
{
    const bool by_path = exec->fd < 0;

    syscall(SYS_execveat, by_path ? AT_FDCWD : exec->fd, by_path ? exec->path : "", exec->arguments.items,
            exec->environment.items, by_path ? 0 : AT_EMPTY_PATH, values->ticket);
    return fail_to_run(exec->path, errno);
}
