/*
 * The host in the head of an HTTP/1 request (RFC 9112). Whatever a lenient server might take for a request counts as
 * one, and whatever two servers might read differently names no host.
 */
#include "monitor/names/greeting.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum {
    LONGEST_METHOD = 32
};

struct span {
    const char *start;
    size_t length;
};

static struct span after(struct span text, size_t count)
{
    return (struct span){text.start + count, text.length - count};
}

static bool is_among(char character, const char *set)
{
    return character != '\0' && strchr(set, character) != NULL;
}

static struct span without_leading(struct span text, const char *set)
{
    while (text.length > 0 && is_among(text.start[0], set))
        text = after(text, 1);
    return text;
}

/* Takes what stands before the first of these characters, or all. */
static struct span take_until(struct span *text, const char *set)
{
    struct span taken = {text->start, 0};

    while (taken.length < text->length && !is_among(text->start[taken.length], set))
        taken.length++;
    *text = after(*text, taken.length);
    return taken;
}

static bool begins(struct span text, const char *prefix)
{
    return text.length >= strlen(prefix) && strncasecmp(text.start, prefix, strlen(prefix)) == 0;
}

static bool is_token(struct span text)
{
    for (size_t i = 0; i < text.length; i++)
        if (!isalnum((unsigned char)text.start[i]) && !is_among(text.start[i], "!#$%&'*+-.^_`|~"))
            return false;
    return text.length > 0;
}

/* Takes a line without its end. False if that has not come. */
static bool take_line(struct span *text, struct span *line)
{
    *line = take_until(text, "\n");
    if (text->length == 0)
        return false;
    *text = after(*text, 1);
    line->length -= line->length > 0 && line->start[line->length - 1] == '\r';
    return true;
}

static bool has_control(struct span text, const char *except)
{
    for (size_t i = 0; i < text.length; i++)
        if (iscntrl((unsigned char)text.start[i]) && !is_among(text.start[i], except))
            return true;
    return false;
}

static bool starts_like_request(struct span line)
{
    static const char *const usual[] = {"GET ", "HEAD ", "POST ", "PUT ", "DELETE ", "OPTIONS ", "PATCH ", "CONNECT "};

    for (size_t i = 0; i < COUNT(usual) && line.length > 0; i++)
        if (strncmp(line.start, usual[i], line.length < strlen(usual[i]) ? line.length : strlen(usual[i])) == 0)
            return true;
    return false;
}

static bool has_version(struct span rest)
{
    for (; rest.length > 0; rest = after(rest, 1))
        if (is_among(rest.start[0], " \t") && begins(after(rest, 1), "HTTP/"))
            return true;
    return false;
}

/* Reads NAME[:PORT]. */
static bool read_authority(struct span text, struct host_name *name)
{
    const struct span host = take_until(&text, ": \t");

    if (begins(text, ":"))
        text = without_leading(after(text, 1), "0123456789");
    return without_leading(text, " \t").length == 0 && host_name_read(host.start, host.length, name);
}

/* The first mention of a host sets the name, and each later one must agree. */
static bool note_host(struct span authority, struct host_name *name)
{
    struct host_name found;

    if (!read_authority(authority, &found) || (name->text[0] != '\0' && strcmp(name->text, found.text) != 0))
        return false;
    *name = found;
    return true;
}

/* A host in the target outranks the Host field. */
static bool read_target(struct span rest, struct host_name *name)
{
    rest = without_leading(rest, " \t");
    struct span target = take_until(&rest, " \t");
    if (begins(target, "/") || (target.length == 1 && begins(target, "*")))
        return true;
    if (begins(target, "http://"))
        target = after(target, strlen("http://"));
    return note_host(take_until(&target, "/?"), name);
}

static enum greeting_state read_fields(struct span text, struct host_name *name)
{
    for (struct span line; take_line(&text, &line);) {
        if (line.length == 0)
            return name->text[0] != '\0' ? GREETING_NAMED : GREETING_NAMELESS;
        const struct span field = take_until(&line, ":");
        if (!is_token(field) || line.length == 0 || has_control(line, "\t"))
            return GREETING_NAMELESS;
        if (field.length == strlen("host") && begins(field, "host") &&
            !note_host(without_leading(after(line, 1), " \t"), name))
            return GREETING_NAMELESS;
    }
    return GREETING_UNFINISHED;
}

enum greeting_state http_read_greeting(const uint8_t *bytes, size_t size, struct host_name *name)
{
    struct span text = without_leading((struct span){(const char *)bytes, size}, "\r\n \t"), line;

    if (text.length == 0)
        return GREETING_POSSIBLE;
    const bool is_whole = take_line(&text, &line);
    struct span rest = line;
    const struct span method = take_until(&rest, " \t");
    /* The last is the preface of HTTP/2, whose head is compressed. */
    if (!is_token(method) || method.length > LONGEST_METHOD || (method.length == 3 && begins(line, "PRI * HTTP/2")))
        return GREETING_FOREIGN;
    if (!has_version(rest)) {
        if (is_whole)
            return GREETING_FOREIGN;
        return starts_like_request(line) ? GREETING_LIKELY : GREETING_POSSIBLE;
    }
    if (!is_whole)
        return GREETING_UNFINISHED;
    name->text[0] = '\0';
    return !has_control(line, "\t") && read_target(rest, name) ? read_fields(text, name) : GREETING_NAMELESS;
}
