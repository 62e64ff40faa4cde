#include "report/lines.h"

#include "base/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_LINES = 200 /* for each heading */
};

static struct file_id standard_error;
static bool holds_up_reader; /* someone waits for the end of standard error */
static size_t shown[HEADING_COUNT], unshown;

void lines_start(void)
{
    struct stat status = {0};

    (void)fstat(STDERR_FILENO, &status);
    standard_error = file_id(&status);
    holds_up_reader = !S_ISREG(status.st_mode) && !(S_ISSOCK(status.st_mode) && getenv("JOURNAL_STREAM"));
}

/* Descriptor 2 stays taken, by something that cannot be written to. */
void lines_release(const struct monitor *monitor)
{
    if (holds_up_reader)
        (void)dup2(monitor->root, STDERR_FILENO);
}

/* Once the command has ended we may have let go of the stream, but one of its children can still have it. */
static void print(struct request *request, const char *text)
{
    char line[LINE_MAX_LENGTH];
    const size_t length = format_line(line, text);

    if (write_all(STDERR_FILENO, line, length) || errno != EBADF || request == NULL)
        return;
    SCOPED int borrowed = request_borrow(request, STDERR_FILENO);
    if (borrowed >= 0 && fd_is(borrowed, standard_error))
        (void)write_all(borrowed, line, length);
}

bool lines_admit(enum heading heading)
{
    if (shown[heading] < MOST_LINES)
        return ++shown[heading];
    lines_count_unshown();
    return false;
}

void lines_count_unshown(void)
{
    if (unshown++ == 0)
        say("too many refusals: some are only counted from here on");
}

void lines_settle(void)
{
    if (unshown > 0)
        say("%zu more refusals were not shown", unshown);
    unshown = 0;
}

struct who lines_who(const char *program, pid_t pid)
{
    char name[4 * sizeof(struct process_name)];
    struct who who;

    (void)snprintf(who.text, sizeof who.text, "%s[%d]", escape(name, sizeof name, program, "\\;"), pid);
    return who;
}

struct shown {
    char text[MESSAGE_MAX + MESSAGE_MAX / 2];
};

/* With no semicolon, a name cannot pass for a cure. */
static struct shown show(const char *text)
{
    struct shown result;

    escape(result.text, sizeof result.text, text, "\"\\;");
    return result;
}

static void print_with(struct request *request, const struct who *who, const char *what, const char *reason,
                       const struct cure *cure)
{
    char text[LINE_MAX_LENGTH];
    const bool is_cured = cure->text[0] != '\0';

    (void)snprintf(text, sizeof text, "%s: %.1700s%s%.100s%s%s%s", who->text, what, reason != NULL ? " (" : "",
                   reason != NULL ? reason : "", reason != NULL ? ")" : "", is_cured ? "; allow with " : "",
                   cure->text);
    print(request, text);
}

/* Without -v, this is the whole line. */
static void describe_call(char what[static LINE_MAX_LENGTH], const struct event *event, promise_set promises)
{
    const bool has_subject = event->subject != NULL;
    char *end = what;

    if (promises != 0 && !(promises & ~NAMED_PROMISES))
        end += snprintf(what, MESSAGE_MAX, "pledge \"%s\", ", promise_names(promises).text);
    else
        end = stpcpy(what, "refused: ");
    (void)snprintf(end, LINE_MAX_LENGTH - MESSAGE_MAX, "syscall %s%s%s%s", call_name(event->call),
                   has_subject ? " \"" : "", has_subject ? show(event->subject).text : "", has_subject ? "\"" : "");
}

static void describe_traffic(char what[static LINE_MAX_LENGTH], const struct traffic *traffic)
{
    const bool is_named = traffic->name != NULL;

    (void)snprintf(what, LINE_MAX_LENGTH, "refused: %s %sto %s%s%s", address_use_name(traffic->use),
                   traffic->is_tcp ? "" : "by UDP ", is_named ? show(traffic->name).text : "", is_named ? " at " : "",
                   endpoint_text(&traffic->endpoint).text);
}

static void describe_path(char what[static LINE_MAX_LENGTH], letter_set lacking, const char *path, const char *count)
{
    const int length =
        lacking == 0 ? snprintf(what, LINE_MAX_LENGTH, "hidden: %s", show(path).text)
                     : snprintf(what, LINE_MAX_LENGTH, "denied %s: %s", letter_names(lacking).text, show(path).text);

    (void)snprintf(what + length, LINE_MAX_LENGTH - (size_t)length, "%s", count);
}

static const char *verb_for(letter_set needed)
{
    return needed & CHANGING_LETTERS ? "change" : needed & LETTER_X ? "run" : needed != 0 ? "read" : "look at";
}

void lines_print_event(struct request *request, const struct event *event, const struct who *who,
                       const struct advice *advice)
{
    const struct place *place = event->place;
    char what[LINE_MAX_LENGTH];

    if (advice->heading == HEADING_TRIED)
        (void)snprintf(what, sizeof what, "tried to %s %s", verb_for(place->needed), show(place->path).text);
    else if (event->kind == EVENT_PATH)
        describe_path(what, place->lacking, place->needs_only_way ? place->way : place->path, "");
    else if (event->kind == EVENT_ENDPOINT)
        describe_traffic(what, event->traffic);
    else if (event->kind == EVENT_LOOKUP)
        (void)snprintf(what, sizeof what, "refused: lookup of %s", show(event->subject).text);
    else
        describe_call(what, event, advice->promises);
    print_with(request, who, what, advice->reason, &advice->cure);
}

void lines_print_path(struct request *request, const struct who *who, letter_set lacking, const char *path,
                      const char *count, const struct cure *cure)
{
    char what[LINE_MAX_LENGTH];

    describe_path(what, lacking, path, count);
    print_with(request, who, what, NULL, cure);
}
