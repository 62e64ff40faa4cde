#include "report/cure.h"

#include "base/quote.h"
#include "base/text.h"
#include "report/places.h"

#include <stdio.h>
#include <string.h>

/* start is left unquoted. An option that does not fit is left out whole, because a part of it could mean more. */
static void add(struct cure *cure, const char *option, const char *start, const char *value)
{
    const size_t used = strlen(cure->text), room = sizeof cure->text - used;
    FILE *file = fmemopen(cure->text + used, room, "w");

    if (file == NULL)
        return;
    (void)fprintf(file, "%s--%s %s", used > 0 ? " " : "", option, start);
    put_quoted(file, value);
    const bool fits = fflush(file) == 0 && !ferror(file) && (size_t)ftell(file) + 1 < room;
    if (fclose(file) != 0 || !fits)
        cure->text[used] = '\0';
}

static void add_promise_list(struct cure *cure, const char *option, promise_set promises)
{
    struct promise_names names = promise_names(promises);

    for (char *blank = names.text; (blank = strchr(blank, ' ')) != NULL;)
        *blank = ',';
    if (promises != 0)
        add(cure, option, "", names.text);
}

void cure_add_promises(struct cure *cure, const struct policy *policy, promise_set promises)
{
    if (promises & ~NAMED_PROMISES)
        return;
    add_promise_list(cure, "pledge", policy->has_pledge ? promises & ~policy->pledge : 0);
    add_promise_list(cure, "execpromises", policy->has_execpromises ? promises : 0);
}

void cure_add_unveil(struct cure *cure, const char *path, letter_set letters, bool adds)
{
    const char *home = places_home();
    const bool is_in_home = home != NULL && path_below(path, home);
    char rule[PATH_MAX + sizeof ":rwxc+"];

    (void)snprintf(rule, sizeof rule, "%s:%s%s", is_in_home ? path + strlen(home) + 1 : path,
                   letter_names(letters).text, adds || letters == 0 ? "+" : "");
    add(cure, "unveil", is_in_home ? "~/" : "", rule);
}

void cure_add_directory(struct cure *cure, const struct directory_grant *grant, letter_set letters)
{
    char rule[PATH_MAX + sizeof "2147483647=:rwxc+"];

    (void)snprintf(rule, sizeof rule, "%d=%s:%s+", grant->fd, grant->path, letter_names(grant->letters | letters).text);
    add(cure, "dir", "", rule);
}

/* The command chooses the name, and must not get a wildcard, a number or a block of addresses proposed. */
static void add_host(struct cure *cure, const char *name, uint16_t port)
{
    char rule[NAME_MAX + sizeof ":65535"];
    const size_t length = strspn(name, LETTERS_AND_DIGITS ".-_");

    if (name[length] != '\0' || length > NAME_MAX || name[strspn(name, "0123456789.")] == '\0')
        return;
    (void)snprintf(rule, sizeof rule, "%s:%u", name, port);
    add(cure, "connect", "", rule);
}

void cure_add_traffic(struct cure *cure, const struct policy *policy, const struct traffic *traffic)
{
    const bool is_bind = traffic->use == USE_BIND;
    /* With no rule beside it, the host's network would be open as a whole. */
    const bool needs_rule = traffic->cure == CURE_RULE ||
                            (traffic->cure == CURE_HOST_NET &&
                             !endpoint_allowed(is_bind ? &policy->binds : &policy->connects, &traffic->endpoint));

    if (traffic->cure == CURE_HOST_NET)
        add(cure, "net", "", "host");
    if (needs_rule && traffic->name != NULL)
        add_host(cure, traffic->name, traffic->endpoint.port);
    else if (needs_rule && (is_bind || traffic->endpoint.port != 0))
        add(cure, is_bind ? "bind" : "connect", "", endpoint_text(&traffic->endpoint).text);
}

/* A query names no port, and this is the likely one. */
void cure_add_lookup(struct cure *cure, const char *name)
{
    enum {
        HTTPS_PORT = 443
    };

    add_host(cure, name, HTTPS_PORT);
}
