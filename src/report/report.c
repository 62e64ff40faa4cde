#include "report/report.h"

#include "base/text.h"
#include "monitor/request.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static struct file_id standard_error;
static bool holds_up_reader; /* someone waits for the end of standard error */

/* Once the command has ended we may have let go of the stream, but one of its children can still have it. */
static void print(struct request *request, const char *text)
{
    char line[LINE_MAX_LENGTH];
    const size_t length = format_line(line, text);

    if (write_all(STDERR_FILENO, line, length) || errno != EBADF)
        return;
    SCOPED int borrowed = request_borrow(request, STDERR_FILENO);
    if (borrowed >= 0 && fd_is(borrowed, standard_error))
        (void)write_all(borrowed, line, length);
}

static void tell(struct request *request, const struct event *event)
{
    const char *subject = event->subject;
    char name[4 * sizeof(struct process_name)], quoted[3 * MESSAGE_MAX] = "", text[LINE_MAX_LENGTH];

    if (request->plan->policy->quiet)
        return;
    if (subject != NULL)
        escape(quoted, sizeof quoted, subject, "\"\\");
    (void)snprintf(text, sizeof text, "%s[%d]: pledge \"%s\", syscall %s%s%s%s",
                   escape(name, sizeof name, process_name(event->pid).text, "\\"), event->pid,
                   promise_names(event->missing).text, call_name(event->call), subject != NULL ? " \"" : "", quoted,
                   subject != NULL ? "\"" : "");
    print(request, text);
}

/* Descriptor 2 stays taken, by something that cannot be written to. */
static void release_stderr(const struct monitor *monitor)
{
    if (holds_up_reader)
        (void)dup2(monitor->root, STDERR_FILENO);
}

void report_start(struct monitor *monitor)
{
    struct stat status = {0};

    (void)fstat(STDERR_FILENO, &status);
    standard_error = file_id(&status);
    holds_up_reader = !S_ISREG(status.st_mode) && !(S_ISSOCK(status.st_mode) && getenv("JOURNAL_STREAM"));
    monitor->emit = tell;
    monitor->command_ended = release_stderr;
}
