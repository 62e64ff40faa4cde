/* The lines that go to the launcher's standard error. */
#pragma once

#include "monitor/request.h"
#include "report/advice.h"

struct who {
    char text[4 * sizeof(struct process_name) + sizeof "[-2147483648]"];
};
struct who lines_who(const char *program, pid_t pid);

/* Notes what standard error is. */
void lines_start(void);
/* Lets go of it, if someone waits for its end. */
void lines_release(const struct monitor *monitor);

/* Whether one more refusal can be shown. If not, it is counted. */
bool lines_admit(enum heading heading);
void lines_count_unshown(void);
/* Says how many could not be. */
void lines_settle(void);

/* request may be NULL. */
void lines_print_event(struct request *request, const struct event *event, const struct who *who,
                       const struct advice *advice);
/* The line for a refused path, or for a directory and a count. lacking is 0 for one that is hidden. */
void lines_print_path(struct request *request, const struct who *who, letter_set lacking, const char *path,
                      const char *count, const struct cure *cure);
