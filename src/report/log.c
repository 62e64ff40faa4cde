#include "report/log.h"

#include "base/json_text.h"
#include "base/text.h"
#include "policy/calls.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

enum {
    /* For each heading, so that a flood of one kind leaves room for the others. */
    MOST_BYTES = 1 << 20,
    MOST_BYTES_OF_CONNECTIONS = 16 << 20,
    FIRST_COUNT_TOLD = 1024
};

static int log_fd = -1, first_error;
static size_t spent[HEADING_COUNT];
static uint64_t repeated, dropped, told;

struct entry {
    FILE *file;
    char *text;
    size_t length;
};

void log_start(int fd)
{
    log_fd = fd;
}

bool log_is(const struct stat *status)
{
    return log_fd >= 0 && !S_ISCHR(status->st_mode) && fd_is(log_fd, file_id(status));
}

bool log_lies_in(const char *directory)
{
    char path[PATH_MAX];

    return log_fd >= 0 && directory[0] == '/' && fd_path(log_fd, path) && path_within(path, directory);
}

static bool begin(struct entry *entry, const char *name)
{
    char time[sizeof "-2147483648-12-31T23:59:59"];
    struct timespec now = {0};
    struct tm fields = {0};

    entry->file = open_memstream(&entry->text, &entry->length);
    if (entry->file == NULL)
        return false;
    (void)clock_gettime(CLOCK_REALTIME, &now);
    (void)gmtime_r(&now.tv_sec, &fields);
    (void)strftime(time, sizeof time, "%FT%T", &fields);
    (void)fprintf(entry->file, "{\"time\":\"%s.%03ldZ\",\"event\":\"%s\"", time, now.tv_nsec / 1000000, name);
    return true;
}

/* In one write, so that runs can share a log. Gives its length, or 0 if it is lost. */
static size_t finish(struct entry *entry)
{
    (void)fputs("}\n", entry->file);
    const bool is_written = fclose(entry->file) == 0 && write_all(log_fd, entry->text, entry->length);

    if (!is_written && first_error == 0)
        first_error = errno;
    free(entry->text);
    return is_written ? entry->length : 0;
}

static void write_counts(void)
{
    struct entry entry;

    told = repeated + dropped;
    if (!begin(&entry, "omitted"))
        return;
    (void)fprintf(entry.file, ",\"repeated\":%" PRIu64 ",\"dropped\":%" PRIu64, repeated, dropped);
    (void)finish(&entry);
}

/* A run that is killed, or never ends, has still told about half of it. */
static void count(uint64_t *counter)
{
    ++*counter;
    if (repeated + dropped >= (told < FIRST_COUNT_TOLD ? FIRST_COUNT_TOLD : 2 * told) ||
        (counter == &dropped && dropped == 1))
        write_counts();
}

void log_count_repeat(void)
{
    if (log_fd >= 0)
        count(&repeated);
}

bool log_admits(enum heading heading)
{
    const bool has_room = spent[heading] < (heading == HEADING_CONNECTION ? MOST_BYTES_OF_CONNECTIONS : MOST_BYTES);

    if (log_fd >= 0 && !has_room)
        count(&dropped);
    return log_fd >= 0 && has_room;
}

static void put(FILE *file, const char *key, const char *text)
{
    (void)fprintf(file, ",\"%s\":", key);
    if (text == NULL || text[0] == '\0')
        (void)fputs("null", file);
    else
        json_put_text(file, text);
}

static void put_traffic(FILE *file, const struct traffic *traffic)
{
    put(file, "operation", address_use_name(traffic->use));
    put(file, "protocol", traffic->is_tcp ? "tcp" : "udp");
    put(file, "endpoint", endpoint_text(&traffic->endpoint).text);
    (void)fprintf(file, ",\"port\":%u", traffic->endpoint.port);
    put(file, "name", traffic->name);
}

static void put_details(FILE *file, const struct event *event, const struct advice *advice)
{
    if (event->kind == EVENT_VIOLATION || event->kind == EVENT_REFUSAL) {
        put(file, "promises", promise_names(advice->promises & NAMED_PROMISES).text);
        put(file, "subject", event->subject);
    }
    if (event->kind <= EVENT_PATH) {
        put(file, "path", event->place == NULL ? NULL : event->place->path);
        put(file, "letters", event->place == NULL ? NULL : letter_names(event->place->needed).text);
    }
    if (event->kind == EVENT_LOOKUP)
        put(file, "name", event->subject);
    if (event->traffic != NULL)
        put_traffic(file, event->traffic);
}

void log_event(const struct event *event, const char *program, const struct advice *advice)
{
    struct entry entry;
    size_t length = 0;

    if (begin(&entry, heading_name(advice->heading))) {
        (void)fprintf(entry.file, ",\"pid\":%d", event->pid);
        put(entry.file, "program", program);
        put(entry.file, "syscall", event->call < 0 ? NULL : call_name(event->call));
        put_details(entry.file, event, advice);
        put(entry.file, "cure", advice->cure.text);
        put(entry.file, "reason", advice->reason);
        length = finish(&entry);
    }
    spent[advice->heading] += length;
    if (length == 0)
        count(&dropped);
}

int log_settle(void)
{
    if (log_fd >= 0 && repeated + dropped != told)
        write_counts();
    const int error = first_error;
    first_error = 0;
    return error;
}
