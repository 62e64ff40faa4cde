#include "monitor/library/notes.h"

#include "base/kernel.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

static LIST_HEAD(, process_note) notes;

void notes_forget_exec(struct process_note *note)
{
    close_fd(&note->exec.memory);
    note->exec.tid = 0;
}

static bool is_spent(const struct process_note *note)
{
    return (note->pinned == 0 && note->exec.tid == 0) ||
           poll(&(struct pollfd){.fd = note->pidfd, .events = POLLIN}, 1, 0) > 0;
}

/* The kernel looks for the thread in the process before it asks whether we may signal it. */
static bool has_thread(pid_t pid, pid_t tid)
{
    return tid == pid || syscall(SYS_tgkill, pid, tid, 0) == 0 || errno != ESRCH;
}

struct process_note *notes_find(pid_t tid)
{
    for (struct process_note *note = LIST_FIRST(&notes), *next; note != NULL; note = next) {
        next = LIST_NEXT(note, link);
        if (is_spent(note)) {
            LIST_REMOVE(note, link);
            notes_forget_exec(note);
            close(note->pidfd);
            free(note);
        } else if (has_thread(note->pid, tid)) {
            return note;
        }
    }
    return NULL;
}

struct process_note *notes_make(pid_t pid)
{
    struct process_note *note = notes_find(pid);

    if (note != NULL)
        return note;
    SCOPED int pidfd = sys_pidfd_open(pid, 0);
    if (pidfd < 0 || (note = calloc(1, sizeof *note)) == NULL)
        return NULL;
    note->pid = pid;
    note->pidfd = move_fd(&pidfd);
    note->exec.memory = -1;
    LIST_INSERT_HEAD(&notes, note, link);
    return note;
}
